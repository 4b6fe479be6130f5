"""SECIR written as a FlowModel, for the tests and benchmarks that compare it with the built-in model."""

import numpy as np

import epiflux as ef

E, A, CONFIRMED_A = "exposed", "infected_no_symptoms", "infected_no_symptoms_confirmed"
ILL, CONFIRMED_ILL = "infected_symptoms", "infected_symptoms_confirmed"
H, U = "infected_severe", "infected_critical"

STRUCTURE = ef.Structure(
    ["susceptible", E, A, CONFIRMED_A, ILL, CONFIRMED_ILL, H, U, "recovered", "dead"],
    [
        ef.Flow("susceptible", E, "season * transmission_probability_on_contact * contact(shedding / N)"),
        ef.Flow(E, A, "1 / time_exposed"),
        ef.Flow(A, ILL, "onset"),
        ef.Flow(A, "recovered", "recovered_per_infected_no_symptoms / time_infected_no_symptoms"),
        ef.Flow(CONFIRMED_A, CONFIRMED_ILL, "onset"),
        ef.Flow(CONFIRMED_A, "recovered", "recovered_per_infected_no_symptoms / time_infected_no_symptoms"),
        ef.Flow(ILL, H, "severe_per_infected_symptoms / time_infected_symptoms"),
        ef.Flow(ILL, "recovered", "(1 - severe_per_infected_symptoms) / time_infected_symptoms"),
        ef.Flow(CONFIRMED_ILL, H, "severe_per_infected_symptoms / time_infected_symptoms"),
        ef.Flow(CONFIRMED_ILL, "recovered", "(1 - severe_per_infected_symptoms) / time_infected_symptoms"),
        ef.Flow(H, U, "critical_per_severe / time_infected_severe * (1 - full)"),
        ef.Flow(H, "recovered", "(1 - critical_per_severe - deaths_per_severe) / time_infected_severe"),
        ef.Flow(H, "dead", "(deaths_per_severe + critical_per_severe * full) / time_infected_severe"),
        ef.Flow(U, "dead", "deaths_per_critical / time_infected_critical"),
        ef.Flow(U, "recovered", "(1 - deaths_per_critical) / time_infected_critical"),
    ],
    infected=[E, A, CONFIRMED_A, ILL, CONFIRMED_ILL, H, U],
    population=["susceptible", E, A, ILL, H, U, "recovered"],
    definitions={
        "season": "1 + seasonality * cos(2 * pi * (start_day + t) / 365)",
        "onset": "(1 - recovered_per_infected_no_symptoms) / time_infected_no_symptoms",
        "untraced": f"hold(rise(total(onset * {A}), test_and_trace_capacity,"
        " test_and_trace_capacity * test_and_trace_capacity_max_risk))",
        "risk": "risk_of_infection_from_symptomatic"
        " + (max_risk_of_infection_from_symptomatic - risk_of_infection_from_symptomatic) * untraced",
        "shedding": f"relative_transmission_no_symptoms * {A} + risk * {ILL}",
        "full": f"hold(rise(total({U}), 0.9 * icu_capacity, icu_capacity))",
    },
)


def as_flow_model(secir):
    """The same scenario as one of SECIR, with a FlowModel."""
    # A FlowModel's parameters are finite, so an unlimited capacity is a very large one.
    values = {name: np.minimum(value, 1e30) for name, value in secir.parameters.items()}
    model = ef.FlowModel(STRUCTURE, groups=secir.model.groups, contacts=secir.model.contacts, **values)
    return secir.replace(model=model)
