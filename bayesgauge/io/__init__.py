"""Files as people save them, read into studies.

A source is opened into grids of text cells (`opening`), the table is cut out of its titles and
notes (`bounds`, `extract`), its layout is decided (`roles`, `layout`), and studies are made
(`build`). Every format takes this one road, so none has rules of its own.
"""

from bayesgauge.io.baseline import BaselineReadings, read_baseline
from bayesgauge.io.limits import read_limits, read_limits_and_measure
from bayesgauge.io.names import characteristic_of, match_name, same_measure
from bayesgauge.io.reader import read_studies, read_study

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
