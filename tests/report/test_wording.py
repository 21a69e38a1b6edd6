import typing

import pytest

from bayesgauge.core.file_findings import Grouping
from bayesgauge.core.findings import Finding, NoRepeats, Reading
from bayesgauge.report.wording import word

EXAMPLES = {bool: True, int: 3, float: 1.5, str: "pct_rr"}
EXAMPLES |= {Grouping: Grouping("Who", ["A", "B"], "Who"), Reading: Reading(1.5, "A", 1)}
EXAMPLES |= {Finding: NoRepeats()}


def example(kind):
    container, inner = typing.get_origin(kind), typing.get_args(kind)
    if container is typing.Literal:
        return inner[0]
    if container in (list, tuple):
        return container(map(example, inner))
    return example(inner[0]) if inner else EXAMPLES[kind]


@pytest.mark.parametrize("kind", Finding.__subclasses__(), ids=lambda kind: kind.__name__)
def test_every_finding_has_its_words(kind):
    hints = typing.get_type_hints(kind)
    notice = word(kind(*(example(hints[name]) for name in kind.__match_args__)))
    assert notice.code == kind.code
    assert notice.message.endswith(".")
