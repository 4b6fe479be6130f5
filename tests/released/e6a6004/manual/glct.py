import epiflux as ef

erlang = ef.PhaseType.erlang
model = ef.Glct(
    groups=["0-64", "65+"],
    contacts=[[9, 1], [4, 3]],
    stay_times={
        "exposed": ef.PhaseType.fit("gamma", mean=3.2, sd=1.5),
        "infected_no_symptoms": erlang(2, mean=2),
        "infected_symptoms": {"worsen": erlang(3, mean=5), "recover": erlang(5, mean=7)},
        "infected_severe": {"0-64": erlang(2, mean=6), "65+": erlang(3, mean=10)},
        "infected_critical": ef.PhaseType.exponential(12),
    },
    transmission_probability_on_contact=0.025,
    severe_per_infected_symptoms=[0.02, 0.18],
)
scenario = ef.Scenario(model, {"total": [8e5, 2e5], "exposed": 100}, end=200)
scenario.run().plot(file="wave.png")
print(scenario.run(subcompartments=True)["infected_symptoms[recover 5]"].max())

fresh = {"total": [8e5, 2e5], "subcompartments": {"infected_no_symptoms": [[90, 0, 10, 0], [0, 0, 0, 0]]}}
result = scenario.replace(initial=fresh).run(subcompartments=True)
assert result["infected_no_symptoms[recover 1]"][0, 0] == 10
