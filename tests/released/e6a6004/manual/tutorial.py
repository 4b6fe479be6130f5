import epiflux as ef

contacts = ef.Contacts(
    {
        "home": [[1.5, 1.8, 0.1], [0.6, 1.4, 0.2], [0.1, 0.6, 0.9]],
        "away": [[7.6, 2.4, 0.3], [0.8, 7.1, 0.6], [0.3, 1.8, 1.6]],
    }
)
model = ef.Secir(
    groups=["0-19", "20-64", "65+"],
    contacts=contacts,
    time_exposed=3.2,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=[5, 7, 10],
    time_infected_critical=12,
    transmission_probability_on_contact=0.03,
    severe_per_infected_symptoms={"0-19": 0.005, "20-64": 0.03, "65+": 0.18},
    critical_per_severe=0.25,
    deaths_per_critical=0.3,
)
initial = {"total": [200_000, 600_000, 200_000], "exposed": [20, 60, 10]}

result = ef.simulate(model, initial, end=240, start_date="2021-03-01")
print(result["infected_critical"].sum(axis=1).max())
result.to_csv("run.csv")
result.plot(file="run.png")

unchecked = ef.Scenario(model, initial, end=240, start_date="2021-03-01")
lockdown = unchecked.with_damping(0.6, time="2021-04-01", locations="away")
milder = lockdown.with_parameters(critical_per_severe=0.1)

print(f"R0 = {unchecked.basic_reproduction_number():.2f}")
for scenario in (unchecked, lockdown, milder):
    run = scenario.run(flows=True)
    infections = run.incidence()["susceptible->exposed"].sum(axis=1)
    print(f"at most {infections.max():,.0f} infections a day, and {run['dead'][-1].sum():,.0f} deaths")

lockdown.save("lockdown.toml")
assert ef.load_scenario("lockdown.toml").run() == lockdown.run()

try:
    model.with_parameters(time_exposd=3)
except ef.InputError as error:
    print(error)  # parameters: unknown parameter 'time_exposd'; did you mean 'time_exposed'? …
