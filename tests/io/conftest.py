"""One small study, and the means to save it in many ways."""

import io

import pytest

from bayesgauge import read_study

# Unit means 10.2, 11.4, 9.1 and 12.5 about 10.8; within units, squares sum to 0.02 + 0.08 + 0.06
# + 0.14. By hand, MS_u = 3 × 6.5 / 3 and MS_e = 0.30 / 8.
READINGS = [[10.1, 10.3, 10.2], [11.6, 11.2, 11.4], [9.0, 9.3, 9.0], [12.4, 12.3, 12.8]]


@pytest.fixture
def readings():
    return READINGS


@pytest.fixture
def read():
    def read(text, **options):
        return read_study(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)

    return read


@pytest.fixture
def check():
    """Assert that a study is the one in READINGS, multiplied by `scale`."""

    def check(study, scale=1.0):
        assert (study.units, study.readings) == (4, 12)
        assert study.stats.ms_unit == pytest.approx(6.5 * scale**2, rel=1e-11)
        assert study.stats.ms_error == pytest.approx(0.0375 * scale**2, rel=1e-11)

    return check


@pytest.fixture
def fill():
    """Write READINGS through a line's template.

    `u` and `t` count units and trials from 1, `U` letters the units and `i` counts the lines.
    A line with `y` is written per reading, one with `a`, `b`, `c` per unit, and one with `p`, `q`,
    `r`, `s` per trial. Any other line is written once.
    """

    def fill(template):
        lines = []
        for line in template.split("\n"):
            if "{y" in line:
                cases = [
                    {"u": u + 1, "U": "ABCD"[u], "t": t + 1, "y": y, "z": round(50 - 2 * y, 1)}
                    for u, row in enumerate(READINGS)
                    for t, y in enumerate(row)
                ]
            elif "{a" in line:
                cases = [
                    {"u": u + 1, "U": "ABCD"[u], **dict(zip("abc", row, strict=True))}
                    | {"mean": round(sum(row) / 3, 3), "range": round(max(row) - min(row), 1)}
                    for u, row in enumerate(READINGS)
                ]
            elif "{p" in line:
                cases = [
                    {"t": t + 1, **dict(zip("pqrs", row, strict=True))}
                    for t, row in enumerate(zip(*READINGS, strict=True))
                ]
            else:
                cases = [{}]
            lines += [line.format(i=i + 1, **case) for i, case in enumerate(cases)]
        return "\n".join(lines) + "\n"

    return fill
