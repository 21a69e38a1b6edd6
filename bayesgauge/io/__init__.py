"""Files as people save them, read into studies.

Every format takes one road: `formats` gives cells, `table` columns, and `layout` their roles.
`study`, `baseline` and `limits` make values of those.
"""

from bayesgauge.io.baseline import BaselineReadings, read_baseline
from bayesgauge.io.limits import read_limits, read_limits_and_measure
from bayesgauge.io.names import characteristic_of, match_name, same_measure
from bayesgauge.io.study import read_studies, read_study

__all__ = [
    "BaselineReadings",
    "characteristic_of",
    "match_name",
    "read_baseline",
    "read_limits",
    "read_limits_and_measure",
    "read_studies",
    "read_study",
    "same_measure",
]
