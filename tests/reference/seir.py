"""The multi-variant SEIR model, laid out as (row, group): the susceptible, then each variant's stages."""

import math

import numpy as np

from reference.contacts import INSTANT, Schedule
from reference.documents import UnsupportedError, as_time, initial_totals, parameter, start_date
from reference.model import Model, share


def _season(document):
    settings = document.get("season", {})
    if settings.get("model", "constant") == "constant":
        return lambda t: 1.0
    if (
        settings["model"] != "cosine"
        or set(settings) - {"model", "peak", "scale"}
        or not start_date(document)
    ):
        raise UnsupportedError("of the seasons, only the cosine referred to the start date is implemented")
    peak, scale = settings.get("peak", 20.09946), settings.get("scale", 0.5726693)
    date = start_date(document)
    year_fraction = (date.timetuple().tm_yday - 1) / date.replace(month=12, day=31).timetuple().tm_yday

    def level(t):
        return 1 - scale * (1 - math.cos(2 * math.pi * (year_fraction + (t - peak) / 365))) / 2

    at_start = level(0)
    return lambda t: level(t) / at_start


def _matching_factor(document, population, risk, exposed_stages, infectious_stages):
    """The factor that gives a one-group SIR model's growth rate; `risk` is the strongest variant's."""
    times = [parameter(document, name, 1) for name in ("time_exposed", "time_infectious")]
    if any(np.ptp(values) for values in [risk, *times]):
        raise UnsupportedError("matching is only defined where all groups share their parameters")
    risk, time_exposed, time_infectious = risk[0], times[0][0], times[1][0]
    # An empty group must change nothing, so contacts with it do not count.
    contacts = Schedule(document).around(0)(0) * np.outer(population > 0, population > 0)
    growth = risk * (population @ contacts).sum() / population.sum() - 1 / time_infectious
    surviving = (1 + growth * time_exposed / exposed_stages) ** -exposed_stages if exposed_stages else 1
    # The sum over stages equals (1 - (b / (b + r))^L) / r, and has no gap at r = 0.
    rate = infectious_stages / time_infectious
    discounted_time = sum(rate**stage / (rate + growth) ** (stage + 1) for stage in range(infectious_stages))
    return 1 / (risk * np.abs(np.linalg.eigvals(contacts)).max() * surviving * discounted_time)


class Seir(Model):
    def __init__(self, document):
        stages = {"exposed": 1, "infectious": 1, "recovered": 1} | document.get("stages", {})
        variants = document.get("variants", [{}])
        self._name_everything(stages, [f":{entry['name']}" if entry else "" for entry in variants])
        self._infectious = slice(stages["exposed"], stages["exposed"] + stages["infectious"])
        self._recovered = slice(self._infectious.stop, None)

        state = self._initial_state(document)
        self.initial = state.ravel()
        self._population = state.sum(axis=0)
        self._shape = (len(variants), sum(stages.values()), len(self._population))

        immunity = document.get("immunity", {})
        if set(immunity) - {"protection", "waning_rates"}:
            raise UnsupportedError("a waning curve is fitted, so its stages are not given")
        self._rates = np.zeros(self._shape[1:])
        if stages["exposed"]:
            self._rates[: stages["exposed"]] = stages["exposed"] / parameter(document, "time_exposed")
        self._rates[self._infectious] = stages["infectious"] / parameter(document, "time_infectious")
        self._rates[self._infectious.stop : -1] = np.reshape(immunity.get("waning_rates", 0.0), (-1, 1))
        protection = np.broadcast_to(immunity.get("protection", 1.0), stages["recovered"])
        cross = np.broadcast_to(document.get("cross_immunity", 1.0), (len(variants), len(variants)))
        # Indexed (past variant, stage, infecting variant).
        self._susceptibility = 1 - cross[:, None, :] * protection[:, None]
        self._pooling = self._susceptibility.reshape(-1, len(variants)).T.copy()

        self._season = _season(document)
        self._introductions = np.array(
            [as_time(document, entry.get("introduction", -math.inf)) for entry in variants]
        )
        relative = [entry.get("relative_infection_risk", 1) for entry in variants]
        self._risk = np.outer(relative, parameter(document, "overall_infection_risk"))
        if document.get("malthusian_matching", True):
            strongest = self._risk[self._introductions <= 0].max(axis=0)
            self._risk *= _matching_factor(
                document, self._population, strongest, stages["exposed"], stages["infectious"]
            )

    def _name_everything(self, stages, suffixes):
        kinds = [kind for kind in ("exposed", "infectious", "recovered") if stages[kind]]
        self.compartments = ("susceptible", *(kind + suffix for suffix in suffixes for kind in kinds))
        self.indicator = [f"infectious{suffix}" for suffix in suffixes]
        self._sizes = [1, *[stages[kind] for kind in kinds] * len(suffixes)]
        self._last_stages = np.cumsum([stages[kind] for kind in kinds[:-1]]) - 1
        self.flow_names = (
            *(f"susceptible->{kinds[0]}{new}" for new in suffixes),
            *(f"recovered{old}->{kinds[0]}{new}" for old in suffixes for new in suffixes),
            *(f"{kinds[k]}{name}->{kinds[k + 1]}{name}" for name in suffixes for k in range(len(kinds) - 1)),
        )

    def _initial_state(self, document):
        given = document["initial"].get("subcompartments", {})
        totals = initial_totals(document, self.compartments)
        rows = []
        for name, size, total in zip(self.compartments, self._sizes, totals, strict=True):
            spread = np.eye(size)[0] if name.startswith("recovered") else np.full(size, 1 / size)
            rows.append(np.transpose(given[name]) if name in given else np.outer(spread, total))
        return np.vstack(rows)

    def totals(self, states):
        rows = states.reshape(len(states), -1, self._shape[-1])
        return np.add.reduceat(rows, np.cumsum([0, *self._sizes[:-1]]), axis=1).transpose(0, 2, 1)

    def next_break(self, time):
        return self._introductions[self._introductions > time + INSTANT].min(initial=math.inf)

    def enter(self, time):
        self._present_risk = self._risk * (self._introductions <= time)[:, None]

    def evaluate(self, t, state, contacts, with_flows):
        size = self._shape[-1]
        susceptible, stages = state[:size], state[size:].reshape(self._shape)
        recovered = stages[:, self._recovered]
        prevalence = share(stages[:, self._infectious].sum(axis=1), self._population)
        force = self._season(t) * self._present_risk * (prevalence @ contacts.T)
        leaving = self._rates * stages

        derivative = np.empty_like(state)
        derivative[:size] = -susceptible * force.sum(axis=0)
        change = np.negative(leaving, out=derivative[size:].reshape(self._shape))
        change[:, 1:] += leaving[:, :-1]
        change[:, 0] += force * (susceptible + self._pooling @ recovered.reshape(-1, size))
        change[:, self._recovered] -= (self._susceptibility @ force) * recovered
        if not with_flows:
            return derivative, None
        reinfections = np.einsum("umv,umg,vg->uvg", self._susceptibility, recovered, force)
        parts = [susceptible * force, reinfections, leaving[:, self._last_stages]]
        return derivative, np.vstack([part.reshape(-1, size) for part in parts])
