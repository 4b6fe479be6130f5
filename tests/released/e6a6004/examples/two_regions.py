"""Two regions, each a SECIR simulation, exchange travellers once a day. The numbers are illustrative.

    python two_regions.py

embedding/two_regions.cpp does the same in C++.
"""

import epiflux as ef

TRAVELLING = ["susceptible", "exposed", "infected_no_symptoms", "recovered"]
# The share of each region that leaves in a day. They balance, as the city is four times the town.
LEAVING_CITY, LEAVING_TOWN = 0.0025, 0.01

model = ef.Secir(
    contacts=10,
    transmission_probability_on_contact=0.04,
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=5,
    time_infected_severe=8,
    time_infected_critical=10,
)
city = ef.Simulation(model, {"total": 400_000, "exposed": 50})
town = ef.Simulation(model, {"total": 100_000})

for day in range(1, 151):
    city.advance(day)
    town.advance(day)
    in_city, in_town = city.state, town.state
    to_town = {name: LEAVING_CITY * in_city[name] - LEAVING_TOWN * in_town[name] for name in TRAVELLING}
    city.set_state({name: in_city[name] - people for name, people in to_town.items()})
    town.set_state({name: in_town[name] + people for name, people in to_town.items()})

print(
    f"recovered: {city.state['recovered'][0]:.0f} in the city, {town.state['recovered'][0]:.0f} in the town"
)
