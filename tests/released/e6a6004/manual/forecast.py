import numpy as np
import pandas as pd

import epiflux as ef

dates = pd.date_range("2021-09-01", periods=42)
counts = np.exp(0.03 * np.arange(42)) * np.where(dates.day_of_week < 5, 1.15, 0.6)
cases = pd.DataFrame({"0-59": 300 * counts, "60+": 60 * counts}, index=dates).round()

model = ef.Seir(
    groups=["0-59", "60+"],
    contacts=[[10, 1], [3, 4]],
    time_exposed=2.5,
    time_infectious=4.5,
    overall_infection_risk=0.03,
    outcomes={"admission": {"risk": [0.005, 0.06], "delay": 9}},
)
scenario = ef.Scenario(model, {"total": [3e6, 1e6]}, end=0)
forecast = scenario.forecast(cases, days=14, reporting_fraction=0.5, match_growth=True)
print(forecast.observables(by="group").tail())
forecast.plot(by="group", file="forecast.png")
