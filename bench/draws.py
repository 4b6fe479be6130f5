"""Count how often the 95 % bands from `fit.draws` hold the truth, in simulated data.

    python bench/draws.py [--repeats 200]

Repeat k makes its data and its 1,000 draws with the seed k. A band runs from the 2.5 % to the 97.5 % quantile
of the draws, or of the ensemble that is run on them. Every repeat counts, whether or not it warns. All
values are illustrative.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import epiflux as ef

Array = NDArray[np.float64]
#: By the name of a quantity, its draws and its true value.
Outcome = dict[str, tuple[Array, float]]

DRAWS = 1000
PRECISE = ef.Solver(rel_tol=1e-10)
DYING = "infected_critical->dead"
#: A wave in which the young expect more deaths than this all but never leaves them none.
MOST_EXPECTED_DEATHS = 10


def daily_amounts(scenario: ef.Scenario, flow: str) -> pd.DataFrame:
    result = scenario.replace(solver=PRECISE).run(flows=True).incidence()
    return pd.DataFrame(result[flow], result.times, result.groups)


def early_growth(seed: int) -> Outcome:
    """SIR among 100,000: 21 daily Poisson counts of 30 % of the infections, with beta and gamma free."""
    flows = [ef.Flow("S", "I", "beta * I / N"), ef.Flow("I", "R", "gamma")]
    model = ef.FlowModel(ef.Structure(["S", "I", "R"], flows, infected=["I"]), beta=0.45, gamma=0.2)
    truth = ef.Scenario(model, {"total": 100_000, "I": 10}, end=35)
    infections = daily_amounts(truth, "S->I")["all"]
    counts = pd.Series(np.random.default_rng(seed).poisson(0.3 * infections.iloc[:21]), range(1, 22))

    scenario = truth.with_parameters(beta=1, gamma=0.5)
    observed = {"S->I": ef.Observed(counts, reporting=0.3)}
    draws = scenario.fit(observed, {"beta": (0.05, 3), "gamma": (0.02, 1)}, "poisson").draws(DRAWS, seed=seed)
    totals = scenario.run_ensemble(draws, "S->I")["S->I"][:, :, 0]
    return {
        "beta": (draws["beta"], 0.45),
        "gamma": (draws["gamma"], 0.2),
        "infections on day 21": (totals[:, 21] - totals[:, 20], infections[21]),
        "infections on day 35": (totals[:, 35] - totals[:, 34], infections[35]),
    }


def wave(deaths_per_critical: float | list[float]) -> ef.Scenario:
    model = ef.Secir(
        groups=["young", "old"],
        contacts=[[9, 2], [1, 6]],
        time_exposed=3,
        time_infected_no_symptoms=2,
        time_infected_symptoms=6,
        time_infected_severe=9,
        time_infected_critical=7,
        transmission_probability_on_contact=0.04,
        severe_per_infected_symptoms=[0.01, 0.1],
        critical_per_severe=0.25,
        deaths_per_critical=deaths_per_critical,
    )
    return ef.Scenario(model, {"total": [30_000, 70_000], "exposed": 20}, end=120)


def deaths(seed: int, expected: float, generator: np.random.Generator, *, has_none: bool) -> Outcome:
    """A SECIR wave's daily Poisson deaths, with `deaths_per_critical` free in (0, 1) for each group."""
    # Deaths are in proportion to this parameter.
    share = expected / daily_amounts(wave(1), DYING)["young"].sum()
    means = daily_amounts(wave([share, 0.3]), DYING)
    counts = pd.DataFrame(generator.poisson(means), means.index, means.columns)
    if has_none:
        counts["young"] = 0

    scenario, bounds = wave(0.5), {"deaths_per_critical": {"low": 0, "high": 1, "per_group": True}}
    draws = scenario.fit({DYING: counts}, bounds, "poisson").draws(DRAWS, seed=seed)
    dead = scenario.run_ensemble(draws, "dead")["dead"][:, -1]
    return {
        "deaths of the young": (dead[:, 0], means["young"].sum()),
        "deaths of the old": (dead[:, 1], means["old"].sum()),
    }


def no_deaths(seed: int) -> Outcome:
    """The young expect from 0 to 10 deaths, evenly spread, and only waves in which none dies are kept."""
    generator = np.random.default_rng(seed)
    while generator.poisson(expected := generator.uniform(0, MOST_EXPECTED_DEATHS)):
        pass
    return deaths(seed, expected, generator, has_none=True)


def one_death_expected(seed: int) -> Outcome:
    """The young always expect one death, and every wave is kept."""
    return deaths(seed, 1, np.random.default_rng(seed), has_none=False)


def report(study: Callable[[int], Outcome], repeats: int) -> None:
    held: Counter[str] = Counter()
    doubted = 0
    for seed in range(repeats):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outcome = study(seed)
        doubted += any("these draws" in str(each.message) for each in caught)
        for name, (draws, truth) in outcome.items():
            low, high = np.quantile(draws, [0.025, 0.975])
            held[name] += bool(low <= truth <= high)
    print(f"{study.__name__}: draws warned in {doubted} of {repeats} repeats")
    for name, count in held.items():
        print(f"  {name:<22}{100 * count / repeats:5.1f} %", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    for study in (early_growth, no_deaths, one_death_expected):
        report(study, repeats)


if __name__ == "__main__":
    main()
