"""Seeded tables, each dressed in a random layout with decoys, summaries and unknown headers.

`Disguise` is a gauge study. `other_kinds.py` has the tables that are none, and `following.py` gives
each to `rr` and follows every offer.
"""

import csv
import io

import numpy as np

import bayesgauge as bg

KNOWN = {
    "unit": ["Part", "Serial No.", "Teil", "Piezas", "Sample"],
    "operator": ["Operator", "Appraiser", "Prüfer"],
    "trial": ["Trial", "Rep", "Versuch", "Messung"],
    "value": ["Value", "Bore (mm)", "Messwert"],
    "mean": ["Mean", "Average"],
    "range": ["Range", "Spannweite"],
    "other": ["Misc"],
}
ALPHABETS = ["bdfgklmnpvzaeiou", "αβγδεζηθικλμνξ", "бвгджзклмнуы", "가나다라마바사아자카타파"]


class Wardrobe:
    """Random words and choices, and a table's rows as a file."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def perhaps(self, chance=0.3):
        return self.rng.random() < chance

    def word(self, known=(), foreign=1):
        if not self.perhaps(foreign):
            return self.pick(*known)
        return "".join(self.rng.choice(list(self.pick(*ALPHABETS)), 6)).capitalize()

    def as_file(self, rows):
        file = io.StringIO()
        csv.writer(file, delimiter=self.pick(",", ";", "\t")).writerows(rows)
        return file.getvalue()


class Disguise(Wardrobe):
    """A gauge study, and a file that holds it."""

    door = "rr"

    def __init__(self, seed):
        super().__init__(seed)
        rng = self.rng
        p, o, r = rng.integers(4, 13), rng.choice([1, 1, 2, 3, 3]), rng.integers(2, 5)
        sd_unit = rng.choice([0.7, 2, 5, 15, 40])  # in SDs of the error, so from awful to fine
        self.parts_differ = sd_unit > 2
        y = sd_unit * rng.normal(size=(p, 1, 1)) + rng.normal(size=(p, o, r))
        y += rng.choice([0, 1]) * rng.normal(size=(1, o, 1))
        scale, self.digits = [(0.01, 3), (0.03, 2), (1, 2), (4, 0)][rng.integers(4)]
        self.y = ((y + rng.choice([300, 2500])) * scale).round(self.digits)
        self.foreign = foreign = rng.choice([0, 0.5, 1])
        self.words = {role: self.word(known, foreign) for role, known in KNOWN.items()}
        self.units = self.pick(
            [str(i + 1) for i in range(p)],
            [f"K-{i + 7}" for i in range(p)],
            [str(4700 + 13 * i) for i in range(p)],
        )
        self.people = self.pick(["A", "B", "C"], ["Ann", "Bob", "Cyd"], ["1", "2", "3"])[:o]
        self.layout = self.pick("long", "long", "unit_rows", "unit_columns")
        rows = self.surround(getattr(self, self.layout)())
        self.text = self.as_file(self.with_working(rows))

    def number(self, x, more=0):
        return f"{x:.{self.digits + more}f}"

    def statistics(self):
        """Each as its header and its function."""
        more = self.pick(1, 2)
        both = [
            (self.words["mean"], lambda x: self.number(np.mean(x), more)),
            (self.words["range"], lambda x: self.number(np.ptp(x))),
        ]
        return self.pick([], [], both[:1], both)

    def decoys(self, columns, units):
        """Add columns that are no readings. `units` is the index of each row's unit."""
        n, rng = len(units), self.rng
        for name, cells in (
            (self.word(["RunOrder", "Measured part"], 0.5), range(1, n + 1)),
            (self.word(["Date"], 0.5), [f"2026-03-{1 + i // 20:02}" for i in range(n)]),
            (self.word(["Gauge no."], 0.5), ["G-17"] * n),
            (self.word(["Lot"], 0.5), [f"L{1 + u % 2}" for u in units]),
            (self.pick("Temp", "Relative Humidity [%]"), rng.normal(40, 0.4, n).round(1)),
            (self.pick("Speed setting", "Job Id"), rng.integers(100, 900, n)),
            (self.word(["Remarks"], 0.5), ["checked" * (i == 2) for i in range(n)]),
        ):
            if self.perhaps(0.2):
                columns.insert(self.pick(0, len(columns)), [name, *map(str, cells)])
        return list(map(list, zip(*columns, strict=True)))

    def long(self):
        index = np.indices(self.y.shape).reshape(3, -1).T
        order = self.pick(
            np.arange(len(index)),
            np.lexsort(index.T[[0, 2, 1]]),
            self.rng.permutation(len(index)),
        )
        index, words = index[order], self.words
        columns = [[words["unit"], *(self.units[i] for i, _, _ in index)]]
        if len(self.people) > 1:
            columns.append([words["operator"], *(self.people[j] for _, j, _ in index)])
        if self.perhaps(0.6):
            columns.append([words["trial"], *(str(k + 1) for _, _, k in index)])
        columns = [columns[j] for j in self.rng.permutation(len(columns))]
        columns.append([words["value"], *(self.number(self.y[tuple(at)]) for at in index)])
        values = self.y[tuple(index.T)]
        if self.perhaps(0.15):
            marks = self.pick(("TRUE", "FALSE"), ("ok", "NG"), (self.word(), self.word()))
            too_high = values > np.quantile(values, 0.8)
            columns.append([self.word(), *(marks[int(high)] for high in too_high)])
        if self.perhaps(0.15):  # a condition that has nothing to do with the parts
            columns.append([self.word(), *self.rng.normal(600, 40, values.size).round(1)])
        return self.decoys(columns, index[:, 0])

    def unit_rows(self):
        p, o, r = self.y.shape
        cells, words = [(i, j) for j in range(o) for i in range(p)], self.words
        columns = [[words["unit"], *(self.units[i] for i, _ in cells)]]
        if o > 1:
            columns.insert(
                self.pick(0, 1), [words["operator"], *(self.people[j] for _, j in cells)]
            )
        stem = self.pick(words["trial"] + " ", words["trial"], "")
        columns += [
            [f"{stem}{k + 1}", *(self.number(self.y[at][k]) for at in cells)] for k in range(r)
        ]
        columns += [[name, *(f(self.y[at]) for at in cells)] for name, f in self.statistics()]
        if o == 1 and self.perhaps():
            rows = list(map(list, zip(*columns, strict=True)))
            means = [self.number(x, 2) for x in self.y[:, 0].mean(axis=0)]
            return [*rows, [words["mean"], *means]]
        return self.decoys(columns, [i for i, _ in cells])

    def unit_columns(self):
        (p, o, r), words, statistics = self.y.shape, self.words, self.statistics()
        stem, once = self.pick(words["unit"] + " ", ""), self.perhaps(0.5)
        rows = [[words["operator"], words["trial"], *(f"{stem}{i + 1}" for i in range(p))]]
        for j, who in enumerate(self.people):
            for k in range(r):
                rows.append(["" if k and once else who, k + 1, *map(self.number, self.y[:, j, k])])
            rows += [["", name, *map(f, self.y[:, j])] for name, f in statistics]
        return [row[o == 1 :] for row in rows]

    def surround(self, rows):
        if self.perhaps(0.15):
            width = len(rows[0])
            side = [["Source", "Value"], ["Mean", "1.25"], ["Total", "3.5"]]
            for row, more in zip(rows, side, strict=False):
                row += [""] * (width + 1 - len(row)) + more
            rows = [row + [""] * (width + 3 - len(row)) for row in rows]
        return [[self.word() + " " + self.word()], [], *rows] if self.perhaps(0.2) else rows

    def with_working(self, rows):
        """A form may have its ANOVA table below."""
        table = [
            ["Source", "DF", "SS", "MS"],
            ["Parts", 9, 90.1, 10.01],
            ["Error", 20, 0.27, 0.0135],
        ]
        return [*rows, [], *table] if self.perhaps(0.1) else rows

    def is_right(self, study):
        """By the one-way mean squares of the array, and the number of operators."""
        units = self.y.reshape(len(self.y), -1)
        expected = [
            units.mean(axis=1).var(ddof=1) * units.shape[1],
            units.var(axis=1, ddof=1).mean(),
        ]
        return (
            isinstance(study, bg.Study)
            and (study.readings, study.operators) == (self.y.size, len(self.people))
            and np.allclose(
                [study.stats.ms_unit, study.stats.ms_error], expected, rtol=1e-7, atol=0
            )
        )
