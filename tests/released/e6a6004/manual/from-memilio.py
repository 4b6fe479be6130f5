import epiflux as ef

# Illustrative numbers. Values are given by name, for all groups at once.
model = ef.Secir(
    groups=["0-64", "65+"],
    contacts=ef.Contacts({"home": [[3, 1], [4, 2]], "work": [[6, 0], [0, 0]]}).with_damping(
        0.7, time=30, locations="work"
    ),
    time_exposed=3.2,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=[7, 10],
    time_infected_critical=7,
    transmission_probability_on_contact=0.03,
)
result = ef.simulate(model, {"total": [8e5, 2e5], "exposed": 100}, end=120)
print(result["infected_symptoms"].sum(axis=1).max())
