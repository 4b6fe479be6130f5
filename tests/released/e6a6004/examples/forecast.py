"""Forecast four weeks from daily cases by age and variant. The cases are made up, from seir.toml.

    python examples/forecast.py

It writes cases.csv and forecast.png to the current folder. The command forecasts the same cases:

    epiflux forecast examples/seir.toml cases.csv --until 2031-02-15 --reporting-fraction 0.4
"""

from pathlib import Path

import numpy as np

import epiflux as ef

REPORTED = 0.4
WEEKDAYS = np.array([0.7, 1.2, 1.3, 1.2, 1.1, 0.9, 0.6])

scenario = ef.load_scenario(Path(__file__).with_name("seir.toml"))
admission = {"risk": [0.001, 0.008, 0.06], "protection": [0.95, 0.9, 0.7], "delay": 9}
scenario = scenario.replace(model=scenario.model.replace(outcomes={"admission": admission}))

# What a surveillance system might see of the scenario: a part of the infections, with noise and weekends.
table = scenario.replace(end="2031-03-15").observables(by=["group", "variant"]).reset_index()
expected = REPORTED * table["n_infected"] * WEEKDAYS[table["date"].dt.day_of_week]
table["cases"] = np.random.default_rng(1).poisson(expected)
table[["date", "group", "variant", "cases"]].to_csv("cases.csv", index=False)

forecast = scenario.forecast("cases.csv", until="2031-02-15", days=28, reporting_fraction=REPORTED)
print(forecast.observables()[["reported", "admission"]].iloc[::7].round())
print("Weekday factors:", forecast.weekday_factors.round(2))
forecast.plot(by=["group", "variant"], file="forecast.png")
