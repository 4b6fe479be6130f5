import numpy as np
from scipy import stats

import epiflux as ef

model = ef.Secir(
    groups=["0-19", "20+"],
    contacts=ef.Contacts([[9, 2], [1, 6]]).with_damping(0.4, time=40, name="lockdown"),
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=[0.025, 0.04],
    severe_per_infected_symptoms=[0.01, 0.1],
    critical_per_severe=0.25,
    deaths_per_critical=0.3,
)
scenario = ef.Scenario(model, {"total": [30_000, 70_000], "exposed": 20}, end=200)

uncertain = {
    "scale.transmission_probability_on_contact": stats.uniform(0.8, 0.4),  # from 0.8 to 1.2
    "time_exposed": stats.gamma(36, scale=3 / 36),
}
outputs = ["infected_critical", "dead", "susceptible->exposed"]
ensemble = scenario.run_ensemble(uncertain, outputs, members=1000, seed=1)

ensemble.values.shape  # (member, time, group, output)
print(ensemble.sum_groups().quantiles([0.05, 0.5, 0.95]).xs(200, level="time"))
ensemble.plot(file="fan.png")

sweep = scenario.run_ensemble(grid={"lockdown": [0, 0.2, 0.4, 0.6], "initial.exposed": [5, 50]}, summary=True)
print(sweep.peak("infected_critical").reshape(4, 2))

stricter = scenario.run_ensemble(ensemble.parameters | {"lockdown": 0.6}, outputs)
averted = ensemble.difference(stricter)
print(averted.summary().quantiles().xs("final", level="statistic")["dead"])

overrun = 0
for chunk in scenario.ensemble_chunks(uncertain, "infected_critical", members=5000, sum_groups=True):
    overrun += np.count_nonzero((chunk["infected_critical"] > 100).sum(axis=1) > 14)
print(overrun, "members need more than 100 beds for over two weeks")
