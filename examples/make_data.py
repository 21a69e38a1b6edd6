"""Write the simulated files that the demo and the manual use. No real gauge is behind them."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def study(rng, units, columns):
    """Three trials of each part. `columns` gives (mean, σ_u, σ_ε) for each characteristic."""
    parts = [f"P{i:02}" for i in range(1, units + 1)]
    frame = pd.DataFrame({"Part": parts * 3, "Trial": np.repeat([1, 2, 3], units)})
    for name, (mean, sd_unit, sd_error) in columns.items():
        frame[name] = rng.normal(np.tile(rng.normal(mean, sd_unit, units), 3), sd_error)
    return frame


def write(path, frame):
    text = frame.to_csv(index=False, float_format="%.3f", lineterminator="\n")
    path.write_text(f"Simulated data\n{text}", encoding="utf-8")


bore = {"Bore (mm)": (25, 0.04, 0.006)}
write(HERE.parent / "bayesgauge/cli/simulated_bore.csv", study(np.random.default_rng(1), 20, bore))
rng = np.random.default_rng(2)
write(HERE / "data/bore.csv", study(rng, 10, bore))
write(HERE / "data/bore_last_year.csv", study(rng, 10, bore))
write(
    HERE / "data/production.csv",
    pd.DataFrame({"Bore (mm)": rng.normal(25, np.hypot(0.04, 0.006), 150)}),
)
others = {"Depth (mm)": (8, 0.02, 0.012), "Length (mm)": (120, 0.2, 0.008)}
write(HERE / "data/cmm.csv", study(rng, 15, bore | others))

crossed = pd.concat([study(rng, 10, {}).assign(Operator=who) for who in "ABC"], ignore_index=True)
true, bias = np.tile(rng.normal(25, 0.04, 10), 9), np.repeat([0.003, 0.001, -0.005], 30)
write(HERE / "data/operators.csv", crossed.assign(**{"Bore (mm)": rng.normal(true + bias, 0.005)}))

part, operator, fixture, trial = np.indices((10, 3, 2, 2)).reshape(4, -1)
true = rng.normal(25, 0.04, 10)[part] + np.array([0.001, 0, -0.001])[operator] + 0.008 * fixture
expanded = {
    "Part": [f"P{i + 1:02}" for i in part],
    "Operator": np.array(list("ABC"))[operator],
    "Fixture": np.array(["F1", "F2"])[fixture],
    "Trial": trial + 1,
    "Bore (mm)": rng.normal(true, 0.003),
}
write(HERE / "data/fixtures.csv", pd.DataFrame(expanded))

sample, day, run, replicate = np.indices((3, 20, 2, 2)).reshape(4, -1)
mean = np.array([3.0, 6.5, 15.0])[sample]
in_sds = (
    0.6 * rng.standard_normal((3, 20))[sample, day]
    + 0.5 * rng.standard_normal((3, 20, 2))[sample, day, run]
    + rng.standard_normal(sample.size)
)
glucose = {
    "Sample": np.array(["Low", "Mid", "High"])[sample],
    "Day": day + 1,
    "Run": run + 1,
    "Replicate": replicate + 1,
    "Glucose (mmol/L)": mean + (0.03 + 0.008 * mean) * in_sds,
}
write(HERE / "data/glucose.csv", pd.DataFrame(glucose))
