"""A flow model as plain data, which can be rewritten, and all that a user would read off it."""

import dataclasses
import datetime
import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np

import epiflux as ef
from reference.accuracy import peak_error

SOLVER = ef.Solver(rel_tol=1e-9, abs_tol=1e-9)
#: What two runs at that tolerance may differ by.
LIMIT = 1e-6
DAYS, STEP = 60, 5
#: Labels for what a rewriting adds: the part that is compared with the first model, and the part that is not.
SEEN, UNSEEN = "seen", "unseen"


class Arrow(NamedTuple):
    """A flow. One with `stages` has an Erlang stay, whose mean is 1 / `rate`."""

    source: str | None
    target: str | None
    rate: str
    absolute: bool = False
    remove: bool = True
    stages: int = 0
    probability: float | None = None
    compartments: tuple[str, ...] | None = None

    def build(self):
        if self.stages:
            law = ef.PhaseType.erlang(self.stages, 1 / float(self.rate))
            return ef.Flow(self.source, self.target, stay_time=law, probability=self.probability)
        options = {"absolute": self.absolute, "remove": self.remove, "compartments": self.compartments}
        return ef.Flow(self.source, self.target, self.rate, **options)


class Dimension(NamedTuple):
    name: str
    labels: list[str]
    mixing: np.ndarray | None = None
    flows: tuple[Arrow, ...] = ()

    def build(self):
        flows = [flow.build() for flow in self.flows]
        return ef.Strata(self.name, self.labels, mixing=self.mixing, flows=flows)


class Table(NamedTuple):
    days: list[int]
    values: list[float]
    interpolation: str


@dataclasses.dataclass
class Draft:
    """Values that differ by group are arrays with an axis for each dimension."""

    compartments: list[str] = dataclasses.field(default_factory=list)
    infected: list[str] = dataclasses.field(default_factory=list)
    population: list[str] = dataclasses.field(default_factory=list)
    post_infected: list[str] | None = None
    flows: list[Arrow] = dataclasses.field(default_factory=list)
    definitions: dict[str, str] = dataclasses.field(default_factory=dict)
    dimensions: list[Dimension] = dataclasses.field(default_factory=list)
    parameters: dict = dataclasses.field(default_factory=dict)
    initial: dict = dataclasses.field(default_factory=dict)
    #: (day, value)
    dampings: list[tuple[int, float]] = dataclasses.field(default_factory=list)
    start: int = 0
    #: With one, every time is given as a date.
    start_date: datetime.date | None = None
    #: For a compartment that a rewriting made: the one that it is part of, and the strata that it holds.
    origins: dict[str, tuple[str, tuple[str, ...]]] = dataclasses.field(default_factory=dict)

    def time(self, day):
        return self.start_date + datetime.timedelta(day) if self.start_date else day

    def value(self, value):
        if isinstance(value, Table):
            times = [self.time(day) for day in value.days]
            return ef.TimeTable(value.values, times=times, interpolation=value.interpolation)
        return np.ravel(value) if np.ndim(value) else value

    def build(self):
        flows = [flow.build() for flow in self.flows]
        roles = {
            "infected": self.infected,
            "population": self.population,
            "post_infected": self.post_infected,
        }
        structure = ef.Structure(self.compartments, flows, definitions=self.definitions, **roles)
        for dimension in self.dimensions:
            structure *= dimension.build()
        dampings = [ef.Damping(value, time=self.time(day)) for day, value in self.dampings]
        model = ef.FlowModel(
            structure,
            contacts=ef.Contacts(dampings=dampings),
            parameters={name: self.value(self.parameters[name]) for name in structure.parameter_names},
        )
        initial = {name: self.value(people) for name, people in self.initial.items()}
        times = {"start": self.time(self.start), "end": self.time(self.start + DAYS), "step": STEP}
        return ef.Scenario(model, initial, **times, start_date=self.start_date, solver=SOLVER)

    def origin(self, name):
        return self.origins.get(name, (name, ()))

    def gathered(self, people, groups):
        """An array (..., curve), in an order that no rewriting changes."""
        curves = defaultdict(float)
        for name in self.compartments:
            whole, strata = self.origin(name)
            for position, group in enumerate(groups):
                labels = {*strata, *(part.split("=")[-1] for part in group.split(", "))} - {"all", SEEN}
                if UNSEEN not in {whole, *labels}:
                    curves[whole, *sorted(labels)] += people[name][..., position]
        return np.stack([curves[key] for key in sorted(curves)], axis=-1)


def findings(draft, scenario=None):
    """The numbers of a draft by name. A refusal is an answer too, and so is a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ef.EpifluxWarning)
        scenario = scenario or draft.build()
        groups, result = scenario.model.groups, scenario.run()
        found = {
            "run": draft.gathered(result, groups),
            "R(t)": result.reproduction_number(),
            "growth rate": result.next_generation(draft.start + 4 * STEP).growth_rate,
            "derivative": draft.gathered(scenario.sensitivities(["beta"])["beta"], groups),
        }
        try:
            found["R0"] = scenario.basic_reproduction_number()
            found["disease-free state"] = draft.gathered(scenario.disease_free_state(), groups)[None]
        except ef.InputError as error:
            if "when nobody is infected, so there is no disease-free equilibrium" not in str(error):
                raise
    return found | {"is warned of": bool(caught)}


def assert_agree(found, expected):
    assert list(found) == list(expected)
    errors = {
        name: peak_error(*(np.atleast_1d(each[name]).astype(float) for each in (found, expected)))
        for name in expected
    }
    # A derivative is a small difference of large terms where it changes its sign.
    errors["derivative"] /= 100
    assert all(error < LIMIT for error in errors.values()), errors
