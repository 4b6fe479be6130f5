import epiflux as ef

model = ef.Secir(
    groups=["young", "old"],
    contacts=ef.Contacts([[9, 1], [4, 3]]).with_damping(0.4, time=40),
    transmission_probability_on_contact=0.03,
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=12,
    severe_per_infected_symptoms=[0.01, 0.15],
)
scenario = ef.Scenario(model, {"total": [800_000, 200_000], "exposed": 50}, end=365)
result = scenario.run()
print(scenario.basic_reproduction_number(), result["infected_severe"].sum(axis=1).max())
