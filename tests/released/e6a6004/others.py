"""One object of each kind that the other pickles lack.

Release e6a6004 wrote `objects()` to others.pickle with pickle, and to others-3.11.pickle with cloudpickle.
"""

import warnings

import numpy as np
import pandas as pd

import epiflux as ef


class Logged(ef.Simulation):
    pass


def caught(call):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            call()
    except Exception as error:
        return error


def objects():
    groups = ["0-19", "20+"]
    matrix = ef.ContactMatrix([[8, 2], [1, 5]], groups=groups)
    units = {"schools": {"shares": {"all": 0.4}}}
    contacts = ef.Contacts(
        matrix.to_pandas(),
        damping_ramp=0,
        dynamic_npis=ef.DynamicNpis({20: 0.3}, duration=7),
        activities=ef.Activities(units, initially="open").with_change(time=9, close="schools"),
    )
    seir = ef.Seir(
        contacts=contacts, variants=["a", "b"], time_exposed=2, time_infectious=4, overall_infection_risk=0.6
    )
    variants = ef.Scenario(seir, {"total": 1e5, "infectious:a": 9, "infectious:b": 4}, end=20)
    result = variants.run(flows=True)
    stepped = variants.simulation(flows=True)
    stepped.advance(5)
    stepped.set_parameters(time_infectious=3)
    stepped.advance(8)

    logged = Logged(seir, variants.initial)
    logged.log = ["started"]

    flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    sir = ef.Structure(["S", "I", "R"], flows, infected=["I"])
    strata = ef.Strata("age", ["young", "old"]) * ef.Strata("place", ["city", "town"])
    product = ef.Scenario(ef.FlowModel(sir * strata, beta=0.5, gamma=0.2), {"total": 1e3, "I": 5}, end=9)
    single = ef.Scenario(ef.FlowModel(sir, beta=0.5, gamma=0.2), {"total": 1e3, "I": 5}, end=9)
    observed = ef.Observed(pd.Series([7.0, 9, 12, 16, 21], index=range(1, 6)), sd=1)

    plain = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.3)
    cases = pd.Series(np.round(50 * 1.03 ** np.arange(28)))
    return {
        "matrix": matrix,
        "contacts": contacts,
        "waning": ef.Waning.exponential(90),
        "immunity": ef.Immunity.fit(ef.Waning.exponential(90), stages=2),
        "law": ef.PhaseType.fit(mean=5, sd=3),
        "variants": result,
        "summed": result.sum_groups(),
        "measures": result.measures,
        "statistics": result.statistics,
        "state": result.at(3),
        "stepped": stepped.result(),
        "simulation": stepped,
        "next_generation": result.next_generation(12).variants["b"],
        "disease_free": single.disease_free_state(),
        "right_hand_side": single.right_hand_side(),
        "product": product.run(),
        "summary": product.run_ensemble({"beta": [0.4, 0.6]}, summary=True, sum_groups=False),
        "observed": observed,
        "log_likelihood": single.log_likelihood({"I": observed}, {"beta": (0, 1)}),
        "forecast": ef.Scenario(plain, {"total": 1e6}, end=1).forecast(cases, days=7),
        "logged": logged,
        "names": [ef.Simulation, ef.NextGeneration, ef.load_scenario, ef.read_cases, ef.get_include, ef.Scenario.fit],
        "errors": [
            caught(lambda: ef.Solver("none")),
            caught(lambda: setattr(ef.Solver(), "dt", 1)),
            caught(lambda: result.dates),
        ],
    }
