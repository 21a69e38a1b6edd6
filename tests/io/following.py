"""Give a table to `rr`, follow every offer, and say how that ends.

Run this file for the counts in docs/accuracy.md: `python tests/io/following.py 2000`.
"""

import io
import sys
from collections import Counter

from disguises import Disguise
from other_kinds import OtherKind

import bayesgauge as bg
from bayesgauge.results.doors import read_gauge_studies
from bayesgauge.results.questions import Asked
from bayesgauge.results.reading import read_precision_studies
from bayesgauge.results.standards_reading import studies_in

# A verdict is qualified by a warning that the file may have been misread.
QUALIFYING = {"layout-assumed", "parts-assumed", "groups-pooled", "operators-pooled"}


def read_at(door, text, options):
    """The studies that a command reads, and the offers that it prints beside them."""
    source, offers = io.StringIO(text), []
    if door == "rr":
        options = {"design": "auto"} | options
        studies, offers = read_gauge_studies(source, ask_if_unsure=True, **options)
    elif door == "precision":
        studies = read_precision_studies(source, **options)
    else:
        studies = studies_in(door, source, options)
    return [study for study in studies.values() if isinstance(study, bg.Study)], offers


def judge(table, door, studies):
    """One of "right", "right, but no verdict", "no verdict", "qualified" and "wrong verdict"."""
    right = [x for x in studies if door == table.door and table.is_right(x)]
    wrong = [x for x in studies if door == "rr" and not x.cautions and x not in right]
    if any(QUALIFYING.isdisjoint(warning.code for warning in x.warnings) for x in wrong):
        return "wrong verdict"
    if right:
        return "right, but no verdict" if right[0].cautions else "right"
    return "qualified" if wrong else "no verdict"


def outcome(table):
    """What happens at once, and how each offer ends. An offer that does not work raises."""
    try:
        studies, offers = read_at("rr", table.text, {})
        at_once = judge(table, "rr", studies)
    except Asked as asked:
        at_once, offers = "asked", asked.candidates
    except bg.InputError:
        at_once, offers = "refused", []
    ends = []
    for offer in offers:
        studies, _ = read_at(offer.door or "rr", table.text, offer.options)
        assert studies, offer
        ends.append(judge(table, offer.door or "rr", studies))
    return at_once, ends


def in_words(table):
    at_once, ends = outcome(table)
    if "wrong verdict" in (at_once, *ends):
        return "wrong verdict"
    if at_once.startswith("right") or at_once == "qualified":
        return at_once
    leads = "right" in ends
    return f"{at_once}, {'with' if leads else 'without'} the right offer" if table.door else at_once


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]))
    print("Gauge studies:", Counter(in_words(Disguise(seed)) for seed in seeds).most_common())
    counts = Counter((table.door, in_words(table)) for table in map(OtherKind, seeds))
    for (door, words), count in sorted(counts.items(), key=str):
        print(f"{door or 'No study'}: {words}: {count}")
