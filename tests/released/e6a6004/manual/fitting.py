import numpy as np
import pandas as pd

import epiflux as ef

flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=1, gamma=0.5)
scenario = ef.Scenario(model, {"total": 5000, "I": 5}, end=60)

ill = pd.Series([16, 47, 150, np.nan, 985, 1490, 1440, 1020], index=range(3, 25, 3))
bounds = {"beta": (0.05, 3), "gamma": (0.02, 1)}
fit = scenario.fit({"I": ill}, bounds, likelihood="poisson")

print(fit.parameters, fit.intervals(), fit.converged)
fit.plot(file="fit.png")
fit.scenario.save("fitted.toml")
scenario.run_ensemble(fit.draws(1000), outputs="I").plot(file="forecast.png")

weekly = pd.Series([33, 340, 1010, 470, 85, 16], index=range(7, 43, 7))
observed = {"I": ill, "cases": ef.Observed(weekly, output="S->I", likelihood="negative_binomial")}
both = scenario.fit(observed, bounds | {"reporting.cases": (0, 1)}, "poisson")
print(both.to_pandas())

function = scenario.log_likelihood({"I": ill}, bounds, "poisson")
assert function.names == ("beta", "gamma")  # any sd or dispersion that is not given comes last
samples = np.array([[0.6, 0.2], [0.58, 0.19]])
values = function(samples)
value, gradient = function.value_and_gradient(samples[0])
ensemble = scenario.run_ensemble(function.members(samples))

slopes = scenario.sensitivities(["beta", "initial.I"], flows=True)
print(slopes["beta"]["I"][20], slopes["initial.I"].incidence()["S->I"][20])
