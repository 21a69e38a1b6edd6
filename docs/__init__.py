"""The manual. It installs as `bayesgauge_docs`, so that `bayesgauge explain` can quote it."""
