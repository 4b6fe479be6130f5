import epiflux as ef

model = ef.Secir(
    groups=["0-19", "20-64", "65+"],
    contacts=ef.Contacts({"all": [[7, 5, 1], [2, 8, 1], [1, 3, 2]]}),
    time_exposed=3.2,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.03,
    severe_per_infected_symptoms=[0.005, 0.04, 0.2],
    critical_per_severe=0.25,
    deaths_per_critical=0.3,
)
initial = {"total": [15e6, 50e6, 18e6], "exposed": 100}
result = ef.simulate(model, initial, end=240, start_date="2021-03-01", flows=True)
print(result)

peak = result["infected_critical"].sum(axis=1).max()
dead_by_group = result.at("2021-06-01")["dead"]
summer = result.select(["infected_severe", "dead"], groups="65+", start="2021-06-01", end="2021-08-31")

everyone = result.sum_groups()
two_groups = result.sum_groups({"under 65": ["0-19", "20-64"]})
hospital = result.sum_compartments({"in hospital": ["infected_severe", "infected_critical"]})

daily = result.incidence()["susceptible->exposed"]
weekly = result.select(times=range(0, 240, 7)).incidence()

array = result.to_numpy()  # a copy that may be changed
table = result.to_pandas(dates=True)  # indexed by (date, group); by (time, group) without dates
labelled = result.to_xarray()  # needs xarray
own = ef.TimeSeries(result.times, array, groups=result.groups, compartments=result.compartments)

result.to_csv("run.csv")
result.flows.to_csv("flows.csv")
assert ef.TimeSeries.read_csv("run.csv") == result

result.plot(file="overview.png")
result.plot(["infected_severe", "infected_critical"], by_group=True, log=True, file="hospital.svg")
