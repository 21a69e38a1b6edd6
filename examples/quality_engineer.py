"""Is this gauge good enough? From a spreadsheet to a report that can be filed.

The readings are simulated: no real gauge is behind them. Files go to the current folder.
"""

import numpy as np
import pandas as pd

import bayesgauge as bg

rng = np.random.default_rng(4)
true = rng.normal(25, 0.04, size=(10, 1))
sheet = pd.DataFrame(
    rng.normal(true, 0.008, size=(10, 3)).round(3), columns=["Trial 1", "Trial 2", "Trial 3"]
)
sheet.insert(0, "Part", [f"P{i:02}" for i in range(1, 11)])
sheet.to_csv("simulated_bore.csv", index=False)
production = rng.normal(25, np.hypot(0.04, 0.008), size=150).round(3)

study = bg.read_study("simulated_bore.csv")
alone = bg.compare(study, lsl=24.85, usl=25.15, engine="exact")
print(alone.decision["sentence"])
if alone.decision["class"] == "undecided":
    print(bg.plan_more(alone).to_pandas())

result = bg.compare(study, lsl=24.85, usl=25.15, history=[bg.Baseline(production)], engine="exact")
print(result)
result.report("simulated_bore.html")
result.save("simulated_bore.nc")  # next year: history=[bg.Previous("simulated_bore.nc")]
