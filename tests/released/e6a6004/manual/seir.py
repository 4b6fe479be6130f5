import epiflux as ef

model = ef.Seir(
    groups=["0-19", "20+"],
    contacts=[[9, 4], [1, 8]],
    stages={"exposed": 2, "infectious": 2},
    variants=["wild", {"name": "escape", "relative_infection_risk": 1.2, "introduction": "2021-10-08"}],
    cross_immunity=[[1, 0.6], [0.9, 1]],
    immunity=ef.Immunity([0.95, 0.6, 0.2], 0.01),
    season={"model": "cosine", "scale": 0.25},
    time_exposed=2.5,
    time_infectious=4.5,
    overall_infection_risk=0.03,
)
initial = {"total": [2e5, 8e5], "infectious:wild": 50, "infectious:escape": 5}
scenario = ef.Scenario(model, initial, start_date="2021-10-01", end=365)
result = scenario.run()
print(result.malthusian_factor, result.sum_variants()["infectious"].max())

linear = scenario.next_generation()  # everyone susceptible, at the start
print(linear.generator.shape, linear.growth_rate, result.next_generation(90).variants["escape"].growth_rate)

arrivals = ef.TimeTable({0: 0, 30: [1, 4], 60: 0})
imported = scenario.replace(model=model.replace(imports={"escape": arrivals}))
capped = scenario.replace(model=model.replace(infectious_forcing=lambda t, people: people.clip(max=5000)))
assert imported.run()["recovered:escape"][70].sum() > capped.run()["recovered:escape"][70].sum()

outcomes = {
    "admission": {"risk": [0.002, 0.02], "protection": [0.95, 0.9, 0.7], "delay": 8.5},
    "off_work": {"states": {"infectious:wild": [0, 0.6], "infectious:escape": [0, 0.6]}},
}
observed = scenario.replace(model=model.replace(outcomes=outcomes))
print(observed.observables(by="group").loc["2021-12-01"])
