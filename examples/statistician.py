"""Intervals beside posteriors, a prior of one's own, and ArviZ.

The data are ultrasonic travel times in six rails (Devore 2000, by way of R's nlme).
"""

import arviz as az
import pandas as pd

import bayesgauge as bg

rails = pd.DataFrame(
    {
        "rail": [rail for rail in "ABCDEF" for _ in range(3)],
        "travel": [55, 53, 54, 26, 37, 32, 78, 91, 85, 92, 100, 96, 49, 51, 50, 80, 85, 83],
    }
)
study = bg.Study.from_frame(rails, unit="rail", value="travel")
prior = bg.Prior(sd_unit=bg.HalfNormal(40), sd_error=bg.LogNormal.between(2, 8))
result = bg.compare(study, prior=prior, sensitivity=True)

print(result.summary())
# xarray's `sel` has an argument named `method`, so that dimension is selected with a dict.
print(result.table["interval"].sel({"parameter": "var_unit"}).to_pandas().dropna())
print(result.sensitivity()[["pct_rr", "pct_rr_lower", "pct_rr_upper", "verdict"]])
print(az.summary(result.idata, var_names=["sd_unit", "sd_error", "true_value"]))
print(bg.build_model(study, prior=prior).observed_RVs)
