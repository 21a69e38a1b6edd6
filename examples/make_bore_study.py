"""Print the simulated study that `bayesgauge demo` analyses. No real gauge is behind it."""

import numpy as np

rng = np.random.default_rng(1)
true = rng.normal(25, 0.04, size=20)
print("Part,Trial,Bore (mm)")
for trial in (1, 2, 3):
    for part, reading in enumerate(rng.normal(true, 0.006), 1):
        print(f"P{part:02},{trial},{reading:.3f}")
