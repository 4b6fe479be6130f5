import epiflux as ef

model = ef.Secir(
    contacts=10,
    time_exposed=3.2,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.04,
    severe_per_infected_symptoms=0.05,
    critical_per_severe=0.25,
    deaths_per_critical=0.3,
    icu_capacity=300,
)
result = ef.simulate(model, {"total": 1e6, "exposed": 100}, end=200)
assert result["infected_critical"].max() < 300
