import epiflux as ef

model = ef.Secir(
    contacts=ef.Contacts(10).with_damping(0.5, time=30),
    time_exposed=3,
    time_infected_no_symptoms=2,
    time_infected_symptoms=6,
    time_infected_severe=9,
    time_infected_critical=7,
    transmission_probability_on_contact=0.03,
)
scenario = ef.Scenario(model, {"total": 1e6, "exposed": 100}, end=100)
tight = scenario.replace(solver=ef.Solver(rel_tol=1e-10, abs_tol=1e-10))
discrete = scenario.replace(solver=ef.Solver("euler", dt=1))
print(scenario.run().statistics, tight.run().statistics)
print(scenario.run(solver_steps=True).times)

from scipy.integrate import solve_ivp

f = scenario.right_hand_side()
solution = solve_ivp(f, (0, 100), f.initial, method="LSODA", rtol=1e-8, max_step=0.5)
final = solution.y[:, -1].reshape(f.shape)  # (group, subcompartment), named by f.groups and f.compartments
