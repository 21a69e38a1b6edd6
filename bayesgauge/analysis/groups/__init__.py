"""The arrays that are kept beside a result: ArviZ's groups, and those behind the charts."""
