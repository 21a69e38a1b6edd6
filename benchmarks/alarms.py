"""How often the checks fire, on clean studies and on planted faults.

Run: python benchmarks/alarms.py
"""

import numpy as np

import bayesgauge as bg

ASSUMPTION_CODES = (
    "outlying-readings",
    "outlying-units",
    "non-normal-errors",
    "unequal-repeatability",
    "error-varies-with-size",
    "drift",
    "coarse-resolution",
)


def plant(fault, rng, units, replicates):
    """Readings with σ_u = 5 and σ_ε = 1, and the fault that a warning code stands for."""
    true = 50 + 5 * rng.standard_normal((units, 1))
    errors = rng.standard_normal((units, replicates))
    if fault == "outlying-readings":
        errors[0, 0] += 8
    elif fault == "outlying-units":
        true[0] = 50 + 6 * 5
    elif fault == "non-normal-errors":
        errors = rng.exponential(size=errors.shape)
    elif fault == "unequal-repeatability":
        errors[: units // 5] *= 4
    elif fault == "error-varies-with-size":
        errors *= 2 ** ((true - 50) / 5)
    elif fault == "drift":
        errors += np.linspace(0, 2, replicates)
    elif fault == "coarse-resolution":
        return 2 * np.round((true + errors) / 2)
    elif fault == "missing":
        errors[:, 1:][rng.random((units, replicates - 1)) < 0.2] = np.nan
    return np.round(true + errors, 2)


def codes(fault, units, replicates, studies):
    """The assumption warnings of each simulated study."""
    rng = np.random.default_rng([units, replicates])
    made = [bg.Study.from_array(plant(fault, rng, units, replicates)) for _ in range(studies)]
    summary = bg.compare_many(made, engine="none").summary()
    return [set(text.split()) & set(ASSUMPTION_CODES) for text in summary["warnings"]]


if __name__ == "__main__":
    designs = [(5, 2), (10, 3), (30, 3), (10, 9), (300, 3)]
    print(f"{'':24}", *(f"{a}x{r}".rjust(10) for a, r in designs))
    for fault in ("clean", "missing", *ASSUMPTION_CODES):
        cells = []
        for design in designs:
            found = codes(fault, *design, 1000)
            own = f"{np.mean([fault in c for c in found]):.0%}/" * (fault in ASSUMPTION_CODES)
            cells.append(f"{own}{np.mean([bool(c) for c in found]):.0%}".rjust(10))
        print(f"{fault:24}", *cells, flush=True)
    print("Each cell: the share with this fault's own warning / with any assumption warning.")
