import epiflux as ef

contacts = ef.Contacts(
    {"home": [[2, 2], [1, 2]], "school": [[6, 1], [0.4, 0.2]], "work": [[0, 0.5], [0.2, 5]]},
    minimum={"work": [[0, 0], [0, 1]]},
)
model = ef.Secir(
    groups=["0-19", "20+"],
    contacts=contacts,
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.025,
)


def scenario_with(contacts):
    initial = {"total": [3e5, 7e5], "exposed": 50}
    return ef.Scenario(model.replace(contacts=contacts), initial, end=200, start_date="2021-01-01")

measures = (
    contacts.with_damping(1, time="2021-02-01", locations="school")
    .with_damping(0, time="2021-03-15", locations="school")  # lifts the closure
    .with_damping(0.3, time="2021-02-01", level="masks", name="masks")
)
print(scenario_with(measures).contact_matrix("2021-02-10"))

rule = ef.DynamicNpis(
    {50: 0.2, 400: [ef.Damping(0.4), ef.Damping(1, locations="school", level=1)]},
    duration=14,
    delay=2,
)
result = scenario_with(contacts.replace(dynamic_npis=rule)).run()
print(result.measures[0])

activities = (
    ef.Activities(
        {
            "primary schools": {"shares": {"school": [0.6, 0.3]}},
            "offices": {"shares": {"work": 0.5}, "risk": 0.8},
        },
        initially="open",
    )
    .with_change(time="2021-02-01", close=["primary schools", "offices"], risks={"home": 1.2})
    .with_change(time="2021-03-01", open="primary schools")
)
print(scenario_with(ef.Contacts(contacts.baseline, activities=activities)).contact_matrix("2021-02-10"))
