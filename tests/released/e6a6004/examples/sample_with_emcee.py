"""Sample the posterior of the fit in fit.toml with emcee, and forecast from it. The data are illustrative.

pip install emcee
python sample_with_emcee.py
"""

from pathlib import Path

import emcee
import numpy as np

import epiflux as ef

FOLDER = Path(__file__).parent
WALKERS, STEPS, BURN_IN = 32, 1500, 300

scenario = ef.load_scenario(FOLDER / "fit.toml")
observed = {"cases": ef.Observed(ef.read_cases(FOLDER / "fit_reports.csv")["cases"], output="E->I")}
# The likelihood is minus infinity outside the bounds, so they act as uniform priors.
bounds = {
    "beta": (0.1, 2),
    "lockdown": (0, 0.9),
    "initial.E": (1, 500),
    "reporting.cases": (0.01, 1),
    "dispersion.cases": (1, 200),
}
fit = scenario.fit(observed, bounds, "negative_binomial")
log_likelihood = scenario.log_likelihood(observed, bounds, "negative_binomial")

generator = np.random.default_rng(0)
walkers = fit.to_pandas()["estimate"].to_numpy() * generator.normal(1, 0.001, (WALKERS, len(bounds)))
# With vectorize, each move's walkers run as one ensemble.
sampler = emcee.EnsembleSampler(WALKERS, len(bounds), log_likelihood, vectorize=True)
sampler.run_mcmc(emcee.State(walkers, random_state=np.random.RandomState(0).get_state()), STEPS)
samples = sampler.get_chain(discard=BURN_IN, thin=20, flat=True)

table = fit.to_pandas()[["estimate", "low", "high"]]
table[["median", "2.5 %", "97.5 %"]] = np.quantile(samples, [0.5, 0.025, 0.975], axis=0).T
print(table.round(3))

infectious = scenario.run_ensemble(log_likelihood.members(samples), outputs="I")["I"][:, 120, 0]
print("Infectious on day 120: {:.0f} to {:.0f}".format(*np.quantile(infectious, [0.025, 0.975])))
