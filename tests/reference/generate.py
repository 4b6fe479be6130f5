"""Seeded random scenario documents that are valid and in which an epidemic really happens."""

import datetime

import numpy as np

from reference.documents import start_day
from reference.glct import STAGES
from reference.secir import LEVELS

LOCATIONS = ("home", "school", "work", "other")
MEAN_STAYS = dict(zip(STAGES, [(2, 5), (1.5, 3), (4, 8), (5, 11), (6, 16)], strict=True))
# Contacts a day; with the ranges of transmission below, R0 is about 2 to 4.
DAILY_CONTACTS = 12


def random_document(
    model,
    seed,
    *,
    groups=None,
    days=100,
    capacities=True,
    dampings=4,
    close_dampings=False,
    dynamic=False,
    uneven_times=False,
    for_wheel=False,
):
    """A scenario of `model` with `groups` groups (default: 1 to 9) and `dampings` scheduled changes.

    `capacities` adds limits that bind (secir, secirvvs). `close_dampings` overlaps the ramps and varies
    their length. `uneven_times` starts within a day and ends off the output grid. `for_wheel` keeps to what
    MEmilio's wheel computes as we do.
    """
    draw = _Draw(seed, groups, for_wheel)
    population = np.round(10 ** draw.number(4, 7) * draw.rng.uniform(0.2, 1, draw.groups))
    document = {
        "format": 1,
        "model": model,
        "groups": [f"group {index}" for index in range(draw.groups)],
        "time": {"end": days},
        "contacts": _contacts(draw, population),
        "initial": {"total": population.tolist()},
    }
    if uneven_times:
        document["time"] = {"start": draw.number(0.1, 3), "end": days + 0.3, "step": draw.choice([0.4, 1, 7])}
    {"secir": _secir, "secirvvs": _secirvvs, "glct": _glct, "seir": _seir}[model](draw, document, population)
    if capacities and model in ("secir", "secirvvs"):
        _capacities(draw, document, population)
    if dampings:
        _dampings(draw, document, dampings, days, close_dampings)
    if dynamic:
        _dynamic(draw, document)
    return document


class _Draw:
    """Random values as plain Python objects, ready for JSON."""

    def __init__(self, seed, groups, for_wheel):
        self.rng = np.random.default_rng(seed)
        self.groups = groups or self.whole(1, 9)
        self.for_wheel = for_wheel

    def number(self, low, high, shape=None):
        return np.asarray(self.rng.uniform(low, high, shape)).tolist()

    def whole(self, low, high, shape=None):
        return np.asarray(self.rng.integers(low, high, shape, endpoint=True)).tolist()

    def chance(self, probability=0.5):
        return self.rng.random() < probability

    def choice(self, options):
        return options[self.whole(0, len(options) - 1)]

    def by_group(self, low, high):
        return self.number(low, high, self.groups if self.chance(0.7) else None)

    def some(self, entries):
        """Drop a few optional entries, so that the defaults are exercised too."""
        return {key: value for key, value in entries.items() if self.chance(0.85)}

    def persons(self, population, fraction):
        return (population * fraction * self.rng.uniform(0.1, 1, self.groups)).tolist()

    def date(self):
        return str(datetime.date(2020, 1, 1) + datetime.timedelta(self.whole(0, 730)))


def _contacts(draw, population):
    count = draw.whole(1, len(LOCATIONS))
    contacts = {}
    for name in LOCATIONS[:count]:
        baseline = draw.rng.uniform(0.2, 1, (draw.groups, draw.groups)) * population + np.diag(population)
        baseline *= DAILY_CONTACTS / count / baseline.sum(axis=1).mean()
        contacts[name] = {"baseline": baseline.tolist()}
        if draw.chance():
            contacts[name]["minimum"] = (baseline * draw.rng.uniform(0, 0.4, baseline.shape)).tolist()
    return contacts


def _damping(draw, document, low, high, *, matrices=True):
    shapes = [None, draw.groups, (draw.groups, draw.groups)]
    damping = {"value": draw.number(low, high, draw.choice(shapes if matrices else shapes[:2]))}
    # Two types of at most 0.5 each cannot sum past 1.
    damping |= {"level": draw.choice([0, 1, "masks"]), "type": draw.choice([0, "closure"])}
    if draw.chance(0.7):
        names = list(document["contacts"])
        damping["locations"] = [name for name in names if draw.chance()] or names[:1]
    return damping


def _dampings(draw, document, count, days, close):
    if close:
        document["damping_ramp"] = draw.choice([0, 0.5, 1, 3])
        times = draw.number(0, days / 2) + np.cumsum(draw.number(0.05, 0.9, count))
    else:
        times = np.sort(draw.rng.choice(days, count, replace=False))
    document["dampings"] = [{"time": time} | _damping(draw, document, -0.2, 0.45) for time in times.tolist()]


def _dynamic(draw, document):
    lowest = draw.number(100, 300)
    mild, strict = (_damping(draw, document, 0.1, 0.5, matrices=not draw.for_wheel) for _ in range(2))
    # Quarters of a day are exact in binary, so no rounding decides whether two events coincide.
    timing = {
        "duration": draw.whole(20, 84) / 4,
        "delay": draw.whole(0, 12) / 4,
        "interval": draw.choice([0.5, 1, 3, 7]),
    }
    if draw.for_wheel:
        timing = {"duration": draw.whole(5, 21), "delay": draw.whole(0, 3)}
        # The wheel does not ramp in a measure that follows an expired one. Nested measures hide that, except
        # for the rare seed at which contacts tighten after an expiry.
        mild = strict | {"value": (0.5 * np.array(strict["value"])).tolist()}
        if document["model"] == "secir":
            document["initial"] = {
                name: value for name, value in document["initial"].items() if "confirmed" not in name
            }
    document["dynamic_npis"] = timing | {
        "thresholds": [
            {"value": lowest, "dampings": [mild]},
            {"value": lowest * draw.number(2, 6), "dampings": [strict]},
        ]
    }


def _transmission_and_outcomes(draw, document, *, shared_risks=False):
    risk = draw.number if shared_risks else draw.by_group
    document["parameters"] = {
        "transmission_probability_on_contact": draw.by_group(0.05, 0.08),
        "severe_per_infected_symptoms": draw.by_group(0.03, 0.2),
        "critical_per_severe": draw.by_group(0.1, 0.4),
        "risk_of_infection_from_symptomatic": risk(0.3, 0.5),
    } | draw.some(
        {
            "relative_transmission_no_symptoms": risk(0.6, 1),
            "recovered_per_infected_no_symptoms": draw.by_group(0.1, 0.4),
            "deaths_per_critical": draw.by_group(0.05, 0.5),
            "seasonality": draw.number(0, 0.3),
        }
    )
    if draw.chance():
        document["time"]["start_date"] = draw.date()
    else:
        document["parameters"]["start_day"] = draw.whole(0, 364)


def _course(draw, document, population, suffixes):
    document["parameters"] |= {f"time_{stage}": draw.by_group(*stay) for stage, stay in MEAN_STAYS.items()}
    document["parameters"] |= draw.some({"deaths_per_severe": draw.by_group(0, 0.1)})
    for suffix in suffixes:
        document["initial"][f"exposed{suffix}"] = draw.persons(population, 1e-3)
        names = [f"{stage}{suffix}" for stage in (*STAGES[1:], "dead")]
        names += [f"{stage}{suffix}_confirmed" for stage in STAGES[1:3]]
        document["initial"] |= {name: draw.persons(population, 1e-4) for name in names if draw.chance()}


def _secir(draw, document, population):
    _transmission_and_outcomes(draw, document)
    _course(draw, document, population, [""])
    document["initial"]["recovered"] = draw.persons(population, 0.1)


def _capacities(draw, document, population):
    parameters, with_levels = document["parameters"], document["model"] == "secirvvs"
    risk = draw.number if with_levels and draw.for_wheel else draw.by_group
    parameters["max_risk_of_infection_from_symptomatic"] = risk(0.5, 0.9)
    parameters["test_and_trace_capacity"] = float(population.sum()) * draw.number(1e-4, 1e-3)
    parameters["icu_capacity"] = float(population.sum()) * draw.number(2e-4, 8e-4)
    for suffix in ("_symptoms", "_no_symptoms") if with_levels else ("",):
        parameters |= draw.some({f"test_and_trace_capacity_max_risk{suffix}": draw.number(2, 8)})


def _secirvvs(draw, document, population):
    _transmission_and_outcomes(draw, document, shared_risks=draw.for_wheel)
    _course(draw, document, population, [f"_{level}" for level in LEVELS])
    parameters = document["parameters"]
    for level, strongest in zip(LEVELS[1:], (0.5, 0.15), strict=True):
        document["initial"][f"susceptible_{level}"] = draw.persons(population, 0.15)
        factor = np.full(draw.groups, 2 * strongest)
        for outcome in ("exposed", "infected_symptoms", "infected_severe_critical_dead"):
            factor = factor * draw.by_group(0.5, 1)
            parameters |= draw.some({f"reduc_{outcome}_{level}": factor.tolist()})
        parameters.setdefault(f"reduc_exposed_{level}", 1.0)
        parameters |= draw.some({f"days_until_effective_{level}": draw.whole(0, 7)})
    parameters |= draw.some({"reduc_time_infected_mild": draw.by_group(0.6, 1)})
    if not draw.for_wheel and draw.chance():
        parameters["start_day_new_variant"] = start_day(document) + draw.whole(0, 30)
        parameters["infectiousness_new_variant"] = draw.number(1.1, 1.8)
    _vaccination(draw, document, population)


def _vaccination(draw, document, population):
    # The wheel differs where doses outnumber people, so its campaign is small and over before the wave.
    days, daily = (12, 5e-4) if draw.for_wheel else (draw.whole(20, 120), draw.choice([2e-3, 2e-2]))
    doses = draw.rng.uniform(0, daily, (2, days, draw.groups)) * population
    doses[:, draw.whole(0, 6) :: 7] = 0
    cumulative = draw.chance()
    first, second = np.round(doses.cumsum(axis=1) if cumulative else doses).tolist()
    document["vaccination"] = {"first_doses": first, "cumulative": cumulative}
    if draw.chance():
        document["vaccination"]["second_doses"] = second
    else:
        document["parameters"]["vaccination_gap"] = draw.whole(1, 6 if draw.for_wheel else 28)


def _law(draw, stay):
    mean, kind = draw.number(*stay), draw.choice(["exponential", "erlang", "erlang", "phase_type"])
    if kind == "exponential":
        return {"distribution": kind, "mean": mean}
    phases = draw.whole(2, 5)
    if kind == "erlang":
        return {"distribution": kind, "stages": phases, "mean": mean}
    alpha = draw.rng.dirichlet(np.ones(phases))
    moves = draw.rng.uniform(0, 1, (phases, phases)) * (draw.rng.random((phases, phases)) < 0.5)
    matrix = moves - np.diag(moves.sum(axis=1) + draw.rng.uniform(0.3, 1, phases))
    matrix *= alpha @ np.linalg.solve(-matrix, np.ones(phases)) / mean
    return {"distribution": kind, "alpha": alpha.tolist(), "matrix": matrix.tolist()}


def _glct(draw, document, population):
    _transmission_and_outcomes(draw, document)

    def entry(stage):
        if stage == "exposed" or draw.chance():
            return _law(draw, MEAN_STAYS[stage])
        return {branch: _law(draw, MEAN_STAYS[stage]) for branch in ("worsen", "recover")}

    document["stay_times"] = {
        stage: [entry(stage) for _ in population] if draw.chance(0.3) else entry(stage) for stage in STAGES
    }
    document["initial"]["exposed"] = draw.persons(population, 1e-3)
    document["initial"] |= draw.some({name: draw.persons(population, 1e-4) for name in (*STAGES[1:], "dead")})


def _seir(draw, document, population):
    stages = {"exposed": draw.whole(0, 3), "infectious": draw.whole(1, 3), "recovered": draw.whole(1, 4)}
    document["stages"] = stages
    document["parameters"] = {
        "time_infectious": draw.number(4, 6),
        "overall_infection_risk": draw.number(0.03, 0.04),
    }
    if stages["exposed"]:
        document["parameters"]["time_exposed"] = draw.number(1.5, 4)
    document["malthusian_matching"] = draw.chance()
    if stages["recovered"] > 1:
        document["immunity"] = {
            "protection": sorted(draw.number(0, 1, stages["recovered"]), reverse=True),
            "waning_rates": draw.number(0.005, 0.05, stages["recovered"] - 1),
        }
    if draw.chance():
        document["time"]["start_date"] = draw.date()
        document["season"] = {"model": "cosine"} | draw.some(
            {"peak": draw.number(0, 60), "scale": draw.number(0.1, 0.4)}
        )

    names = ["wild", "alpha", "delta"][: draw.whole(0, 3)]
    if names:
        document["variants"] = [
            {"name": name, "relative_infection_risk": draw.number(0.8, 1.3)} for name in names
        ]
        for variant in document["variants"][1:]:
            variant |= draw.some({"introduction": draw.number(1, 12)})
        document["cross_immunity"] = draw.number(0.4, 1, (len(names), len(names)))
    for suffix in [f":{name}" for name in names] or [""]:
        fractions = {"exposed": 5e-4, "infectious": 3e-4, "recovered": 0.05}
        document["initial"] |= {
            kind + suffix: draw.persons(population, fractions[kind]) for kind in stages if stages[kind]
        }
