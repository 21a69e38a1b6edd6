"""Seeded tables that are no gauge R&R study: those of the other doors, and those of none."""

import numpy as np
from disguises import Wardrobe


class OtherKind(Wardrobe):
    """`door` is the command that the table is for, or None. `series` are the right readings."""

    KINDS = (
        *("one_series", "series_in_columns", "series_in_rows"),
        *("standards_down", "standards_across"),
        *("days_and_runs", "laboratories", "bottles", "levels"),
        *("features_by_parts", "production", "price_list", "codes"),
    )

    def __init__(self, seed):
        super().__init__(seed)
        self.kind = self.KINDS[seed % len(self.KINDS)]
        self.foreign = self.pick(0, 0.5, 1)
        self.door, self.series = None, []
        self.text = self.as_file(getattr(self, self.kind)())

    def called(self, *known):
        return self.word(known, self.foreign)

    def noise(self, *shape):
        return self.rng.normal(size=shape)

    def is_right(self, study):
        """Whether it has just the readings of one of the series."""
        values = np.sort(study.data.values)
        return any(
            values.size == series.size and np.allclose(values, np.sort(series.ravel()))
            for series in self.series
        )

    def long(self, names, labels, values):
        """A row for each of the `values`, whose axes the `labels` name."""
        rows = [[*names, self.called("Result", "Value", "Messwert")]]
        for at in np.ndindex(values.shape):
            rows.append([*(each[i] for each, i in zip(labels, at, strict=False)), values[at]])
        return rows

    # Type 1

    def one_series(self):
        values = (25 + 0.01 * self.noise(self.pick(15, 25, 50))).round(self.pick(2, 3))
        self.door, self.series = "type1", [values]
        rows = self.long([self.called("No", "Trial")], [range(1, values.size + 1)], values)
        return rows if self.perhaps(0.5) else [row[1:] for row in rows]

    def series_in_columns(self):
        known = self.pick(["Pos X", "Pos Y", "Pos Z"], ["Bore", "Length", "Depth", "Gap"], "XY")
        means = self.rng.uniform(20, 900, len(known))
        values = (means + self.noise(self.pick(10, 25, 30), len(known))).round(2)
        self.door, self.series = "type1", list(values.T)
        header = [self.called("Index"), *map(self.called, known)]
        return [header, *([i + 1, *row] for i, row in enumerate(values))]

    def series_in_rows(self):
        known = ["Shift X", "Shift Y", "Height", "Width", "Angle", "Area"]
        values = (self.rng.uniform(5, 400, (6, 1)) + 0.4 * self.noise(6, 10)).round(1)
        self.door, self.series = "type1", list(values)
        stem = self.called("Run", "Reading")
        header = [self.called("Check", "Name"), *(f"{stem} {k + 1}" for k in range(10))]
        return [header, *([self.called(x), *row] for x, row in zip(known, values, strict=True))]

    # Linearity

    def standards(self):
        known = self.pick(2.0, 3.0, 10.0) * np.arange(1, self.pick(4, 5, 6)) + self.pick(0, 0.5)
        errors = 0.01 * known[:, None] + 0.04 * self.noise(known.size, self.pick(6, 10, 12))
        self.door, self.series = "linearity", [(known[:, None] + errors).round(3)]
        return known, self.series[0]

    def standards_down(self):
        known, values = self.standards()
        header, *rows = self.long([self.called("Reference", "Master")], [known], values)
        if self.perhaps(0.5):
            header.append(self.called("Bias"))
            rows = [[x, y, round(y - x, 3)] for x, y in rows]
        if self.perhaps(0.5):
            header.insert(0, self.called("Part"))
            rows = [[list(known).index(row[0]) + 1, *row] for row in rows]
        return [header, *rows]

    def standards_across(self):
        known, values = self.standards()
        rows = ([k + 1, *row] for k, row in enumerate(values.T))
        return [["Trial", *(f"{x:.2f}" for x in known)], *rows]

    # Precision

    def nested(self, shape, sds):
        values = np.zeros(shape)
        for depth, sd in enumerate(sds, 1):
            values += sd * self.noise(*shape[:depth], *[1] * (len(shape) - depth))
        return values

    def days_and_runs(self):
        shape = (self.pick(10, 20), 2, 2)
        values = (120 + self.nested(shape, (self.pick(0.5, 1, 2), 1, 2))).round(1)
        self.door, self.series = "precision", [values]
        return self.long([self.called("Day"), self.called("Run")], [range(1, 21)] * 2, values)

    def laboratories(self):
        values = (80 + self.nested((self.pick(5, 8), self.pick(3, 10)), (1, 0.6))).round(2)
        self.door, self.series = "precision", [values]
        names = [self.called("Laboratory", "Lab"), self.called("Sample", "Replicate")]
        return self.long(names, ["ABCDEFGH", range(1, 11)], values)

    def bottles(self):
        values = (0.52 + 0.01 * self.nested((self.pick(6, 10), 3), (0.3, 1))).round(4)
        self.door, self.series = "precision", [values]
        numbers = np.sort(self.rng.choice(200, 10, replace=False) + 1)
        return self.long([self.called("Bottle", "Vial")], [numbers], values)

    def levels(self):
        means = np.array([12, 25, 40, 60, 100, 140])[: self.pick(3, 4, 6), None, None]
        relative = 0.015 * self.nested((means.size, 6, 4), (0, 0.7, 1))
        values = (means * (1 + relative)).round(2)
        self.door, self.series = "precision", list(values)
        names = [self.called("Level", "Sample", "PID"), self.called("Day", "Run")]
        return self.long(names, [range(1, 7)] * 2, values)

    # No study at all

    def features_by_parts(self):
        values = (self.rng.uniform(-40, 40, (6, 1)) + 0.02 * self.noise(6, 8)).round(4)
        labels = self.pick(["MAX", "MIN"] * 3, [self.word() for _ in range(6)])
        return [["", *range(1, 9)], *([x, *row] for x, row in zip(labels, values, strict=True))]

    def production(self):
        values = (np.array([25, 80, 12]) + 0.1 * self.noise(30, 3)).round(3)
        header = list(map(self.called, ["Serial", "Shift", "Bore", "Length", "Depth"]))
        return [header, *([f"A{700 + i}", "EL"[i // 15], *row] for i, row in enumerate(values))]

    def price_list(self):
        header = list(map(self.called, ["Article", "Category", "Price", "Stock"]))
        categories = [self.word() for _ in range(4)]
        prices = self.rng.lognormal(3, 0.6, 24).round(2)
        rows = zip(categories * 6, prices, self.rng.integers(0, 500, 24), strict=True)
        return [header, *([self.word(), *row] for row in rows)]

    def codes(self):
        scales = [(0, 1, 2), self.pick((0, 1, 4, 7), (1, 2, 9, 99), (10, 20, 30), (2, 3, 5, 8))]
        header = list(map(self.called, ["Specimen", "Observer", "Crest", "Notch"]))
        true = [self.rng.choice(scale, 12) for scale in scales]

        def seen(part):
            return [
                self.rng.choice(scale) if self.perhaps(0.2) else of_parts[part]
                for scale, of_parts in zip(scales, true, strict=True)
            ]

        return [header, *([f"K{i + 1}", who, *seen(i)] for who in "AB" for i in range(12))]
