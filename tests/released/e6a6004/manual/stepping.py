import pickle

import epiflux as ef

model = ef.Secir(
    contacts=10,
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.03,
)
simulation = ef.Simulation(model, {"total": 1e6, "exposed": 100}, flows=True)

for day in range(1, 61):
    simulation.advance(day)
    state = simulation.state
    found = 0.05 * state["infected_symptoms"]
    simulation.set_state(
        infected_symptoms=state["infected_symptoms"] - found,
        infected_symptoms_confirmed=state["infected_symptoms_confirmed"] + found,
    )

simulation.add_damping(0.5)
simulation.set_parameters(time_infected_symptoms=5)
simulation = pickle.loads(pickle.dumps(simulation))
simulation.advance(120)
print(simulation.result().reproduction_number()[[0, 59, 60]])
