"""Files as people save them, read into studies."""

from bayesgauge.io.reader import (
    BaselineReadings,
    match_name,
    read_baseline,
    read_limits,
    read_studies,
    read_study,
)

__all__ = [
    "BaselineReadings",
    "match_name",
    "read_baseline",
    "read_limits",
    "read_studies",
    "read_study",
]
