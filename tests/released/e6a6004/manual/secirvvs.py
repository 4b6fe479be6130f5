import pandas as pd

import epiflux as ef

doses = pd.DataFrame({"0-64": 2000, "65+": 1500}, index=pd.date_range("2021-03-01", periods=90))
model = ef.Secirvvs(
    groups=["0-64", "65+"],
    contacts=[[9, 1], [4, 3]],
    time_exposed=3.2,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.018,
    severe_per_infected_symptoms=[0.02, 0.18],
    reduc_exposed_partial_immunity=0.6,
    reduc_exposed_improved_immunity=0.15,
    first_doses=doses,
    vaccination_gap=28,
    days_until_effective_partial_immunity=14,
    start_day_new_variant="2021-05-01",
    infectiousness_new_variant=1.4,
)
initial = {"total": [8e5, 2e5], "susceptible_partial_immunity": 1e4, "exposed_naive": 100}
result = ef.simulate(model, initial, start_date="2021-03-01", end=240, flows=True)

result.sum_immunity_levels().plot(["infected_symptoms", "infected_severe"], file="wave.png")
infections = result.flows.sum_immunity_levels().incidence()["susceptible->exposed"]
