"""SEIR with stages, variants and waning immunity."""

from __future__ import annotations

import datetime
import functools
import itertools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, PerGroup, as_flag, show
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._base.value import FrozenMap
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._inputs.time_table import any_table
from epiflux._labels.ages import Groups
from epiflux._labels.dimensions import VARIANT, Dimensions, Part
from epiflux._models.base import Model, ScenarioView
from epiflux._models.seir import forcing
from epiflux._models.seir.matching import FACTOR, warn_of_matched_damping, warn_of_matched_interventions
from epiflux._models.seir.outcomes import as_outcomes
from epiflux._models.seir.season import Season, as_season, lower_season, outline_season, season_parameters
from epiflux._models.seir.stages import Rows, as_immunity, as_stages, immunity_parameters
from epiflux._models.seir.variants import (
    Variants,
    as_cross_immunity,
    as_variants,
    suffixes,
    variant_parameters,
)
from epiflux._models.seir.waning.curve import Waning
from epiflux._models.seir.waning.document import immunity_from_document, immunity_to_document
from epiflux._models.seir.waning.immunity import Immunity

if TYPE_CHECKING:
    from epiflux._readers.sources import Sources

_TABLES = ("imports", "added_infectious")
_FUNCTIONS = ("infectious_forcing", "derivative_forcing")
_SHARED_WHEN_MATCHING = (
    "time_exposed",
    "time_infectious",
    "overall_infection_risk",
    "relative_infection_risk",
)


@public
class Seir(Model):
    """Susceptible, and for each variant exposed, infectious and recovered, each in any number of stages.

    Parameters
    ----------
    groups : list of str or of numbers, optional
        Labels, or the ages at which the groups begin. By default those of a labelled contact matrix, or the
        one group "all".
    contacts : Contacts, array_like or mapping, optional
        The contacts, or just their baseline. By default everyone has one a day, spread evenly over the
        groups.
    stages : mapping, optional
        How many are "exposed" (0 too), "infectious" and "recovered". By default one of each, or as many
        recovered stages as an `Immunity` has.
    variants : list, optional
        Names, or mappings with "name", "relative_infection_risk" and "introduction" (a day or date).
    cross_immunity : array_like, DataFrame or mapping, optional
        The share of the protection that the row's variant gives against the column's; by default 1.
    immunity : Immunity or Waning, optional
        The recovered stages, or a curve to fit them to. By default protection is full and lasts.
    season : str, mapping or TimeTable, optional
        "cosine" or "temperature", a mapping with "model" and its settings, or a linear table.
    malthusian_matching : bool, default True
        Whether to scale transmission so that it first grows as fast as a one-group SIR model.
    imports : TimeTable, or mapping of them by variant, optional
        Susceptible people a day who are infected elsewhere.
    added_infectious : TimeTable, or mapping of them by variant, optional
        People who add to the force of infection and are in no compartment.
    infectious_forcing : callable, optional
        ``f(t, infectious)`` gives the people (group, variant) who infect.
    derivative_forcing : callable, optional
        ``f(t, derivative, losses, infections)`` gives the derivative to use. The first two arrays are
        (group, subcompartment), and the last is (group, variant).
    outcomes : mapping, optional
        By name, what `Scenario.observables` adds, like ``{"admission": {"risk": 0.02, "delay": 9}}``.
    **parameters : float, array_like or mapping
        `time_exposed` (unless there is no such stage) and `time_infectious` in days, and
        `overall_infection_risk`. The manual lists the rest, which override the settings above.

    Raises
    ------
    InputError
        If a parameter or setting is unknown, missing or out of range, or does not fit the groups, stages or
        variants.

    Warns
    -----
    EpifluxWarning
        If a `Waning` curve is fitted to one recovered stage, which cannot wane.

    Examples
    --------
    >>> import epiflux as ef
    >>> model = ef.Seir(
    ...     time_exposed=2, time_infectious=4, overall_infection_risk=0.5, malthusian_matching=False
    ... )
    >>> model.compartments
    ('susceptible', 'exposed', 'infectious', 'recovered')
    >>> scenario = ef.Scenario(model, {"total": 1000, "infectious": 1}, end=100)
    >>> round(scenario.basic_reproduction_number(), 6)
    2.0
    """

    _name = "seir"
    _transmission = "overall_infection_risk"
    _reports = FrozenMap({FACTOR: "Malthusian factor"})
    _task_tables = ("forecast",)

    stages: Mapping[str, int]
    variants: tuple[Mapping[str, Any], ...]
    cross_immunity: Array | None
    immunity: Immunity | None
    season: Mapping[str, Any]
    malthusian_matching: bool
    imports: forcing.Tables | None
    added_infectious: forcing.Tables | None
    infectious_forcing: forcing.InfectiousForcing | None
    derivative_forcing: forcing.DerivativeForcing | None
    outcomes: Mapping[str, Mapping[str, Any]]

    def __init__(
        self,
        *,
        groups: Groups | None = None,
        contacts: Contacts | Matrices | None = None,
        stages: Mapping[str, int] | None = None,
        variants: Variants | None = None,
        cross_immunity: npt.ArrayLike | Mapping[str, Mapping[str, float]] | None = None,
        immunity: Immunity | Waning | None = None,
        season: Season | None = None,
        malthusian_matching: bool = True,
        imports: forcing.Tables | None = None,
        added_infectious: forcing.Tables | None = None,
        infectious_forcing: forcing.InfectiousForcing | None = None,
        derivative_forcing: forcing.DerivativeForcing | None = None,
        outcomes: Mapping[str, Mapping[str, Any]] | None = None,
        **parameters: PerGroup | None,
    ) -> None:
        labels = self._groups_of(groups, contacts)
        self._set(stages=as_stages(stages, immunity), variants=as_variants(variants))
        self._variant_names = names = tuple(variant["name"] for variant in self.variants)
        self._check_size(len(labels))
        self._set(
            cross_immunity=as_cross_immunity(cross_immunity, names),
            immunity=as_immunity(immunity, self.stages["recovered"]),
            season=as_season(season),
            malthusian_matching=as_flag(malthusian_matching, "malthusian_matching"),
            imports=forcing.as_tables(imports, labels, names, "imports"),
            added_infectious=forcing.as_tables(added_infectious, labels, names, "added_infectious"),
            infectious_forcing=forcing.as_function(infectious_forcing, "infectious_forcing"),
            derivative_forcing=forcing.as_function(derivative_forcing, "derivative_forcing"),
        )
        if not self.stages["exposed"] and parameters.pop("time_exposed", None) is not None:
            raise InputError("parameters.time_exposed is given, but stages.exposed is 0; leave it out")
        super().__init__(labels, contacts, parameters)
        #: The values that the settings give to parameters, for the last start date. Copies share them.
        self._known_settings: dict[datetime.date | None, dict[str, float | Array]] = {}
        rows = {} if outcomes is None else self._layout.named_rows()
        known = () if self.immunity is None else self.immunity.outcomes
        self._set(outcomes=as_outcomes(outcomes, labels, rows, known, self.stages["recovered"]))

    def _check_size(self, groups: int) -> None:
        rows = 1 + max(len(self.variants), 1) * sum(self.stages.values())
        if rows > limits.COMPARTMENTS or rows * groups > limits.STATE_VALUES:
            raise InputError(
                f"the stages and variants make {rows:,} subcompartments in each of {groups:,} groups; the "
                f"limits are {limits.COMPARTMENTS:,} a group and {limits.STATE_VALUES:,} in all"
            )

    @functools.cached_property
    def _rows(self) -> Rows:
        return Rows.of(self._layout.rows, suffixes(self._variant_names))

    def _dimensions(self) -> Dimensions:
        parts = {}
        for (kind, count), variant in itertools.product(self.stages.items(), self._variant_names):
            for label in [variant, *(f"{variant}[{stage}]" for stage in range(1, count + 1) if count > 1)]:
                parts[f"{kind}:{label}"] = Part(kind, VARIANT, label)
        return Dimensions(parts=parts)

    def _checked_parameter(self, parameter: _core.Parameter, value: object) -> float | Array:
        is_many = isinstance(value, Mapping | list | tuple) or np.ndim(value) > 0  # type: ignore[arg-type]
        if is_many and parameter.shared and parameter.name.startswith(_SHARED_WHEN_MATCHING):
            raise InputError(
                f"parameters.{parameter.name} is {show(value)}; it must be one number for all groups, "
                "unless malthusian_matching is off"
            )
        return super()._checked_parameter(parameter, value)

    def _default_baseline(self) -> Matrices:
        return np.full((len(self.groups),) * 2, 1 / len(self.groups))

    def _core_with(self, **arguments: Any) -> _core.Model:
        exposed, infectious, recovered = self.stages.values()
        return _core.seir(
            self.groups,
            variants=self._variant_names,
            stages=(exposed, infectious, recovered),
            matching=self.malthusian_matching,
            **arguments,
        )

    def _build_outline(self) -> _core.Model:
        # Imports are flows, and so part of the outline whatever their values.
        tables = forcing.listed(self.imports, self._variant_names, "imports")
        imports = [(variant, any_table()) for variant, _, _ in tables]
        return self._core_with(**outline_season(self.season), imports=imports)

    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        def lowered(key: str) -> list[tuple[int, _core.Table]]:
            tables = forcing.listed(getattr(self, key), self._variant_names, key)
            return [(variant, each._lower(self.groups, start_date, where)) for variant, each, where in tables]

        return self._core_with(
            **lower_season(self.season, start_date),
            imports=lowered("imports"),
            added_infectious=lowered("added_infectious"),
            infectious_forcing=forcing.lower_infectious_forcing(self.infectious_forcing),
            derivative_forcing=forcing.lower_derivative_forcing(self.derivative_forcing),
        )

    def _parameter_values(self, start_date: datetime.date | None) -> dict[str, float | Array]:
        if (settings := self._known_settings.get(start_date)) is None:
            settings = {
                **variant_parameters(self.variants, self.cross_immunity, start_date),
                **immunity_parameters(self.immunity),
                **season_parameters(self.season),
            }
            self._known_settings.clear()
            self._known_settings[start_date] = settings
        return settings | self._given

    def _matched_parameters(self) -> tuple[str, ...]:
        return (FACTOR,) if self.malthusian_matching else ()

    def _warn_of_defaults(self, scenario: ScenarioView) -> None:
        if self.malthusian_matching and FACTOR not in self.parameters:
            warn_of_matched_interventions(scenario)

    def _warn_of_varied_damping(
        self, name: str, scenario: ScenarioView, trial: Callable[[], ScenarioView]
    ) -> None:
        if self.malthusian_matching and FACTOR not in self.parameters:
            warn_of_matched_damping(name, scenario, trial())

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        from epiflux._models.seir.schema import FIELDS

        return FIELDS

    @classmethod
    def _read_document(cls, document: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        arguments = {key: document[key] for key in cls._document_fields() if key in document}
        if "immunity" in document:
            stages = document.get("stages", {})
            count = as_stages(stages)["recovered"] if "recovered" in stages else None
            arguments["immunity"] = immunity_from_document(document["immunity"], count)
        if sources.is_file(file := document.get("season", {}).get("temperatures")):
            from epiflux._readers.series_readers import read_cases

            temperatures = sources.read(read_cases, file, "season.temperatures", groups=None)
            arguments["season"] = {**document["season"], "temperatures": temperatures}
        return arguments | {
            key: forcing.tables_from_document(document[key], key) for key in _TABLES if key in document
        }

    def _write_document(self, start_date: datetime.date | None) -> dict[str, Any]:
        for name in _FUNCTIONS:
            if getattr(self, name) is not None:
                raise InputError(
                    f"this scenario cannot be saved: {name} is a Python function, which a scenario file "
                    f"cannot hold; give tables as imports or added_infectious, or save it with {name}=None"
                )
        return {
            "stages": self.stages,
            "variants": self.variants or None,
            "cross_immunity": self.cross_immunity,
            "malthusian_matching": self.malthusian_matching,
            "immunity": self.immunity and immunity_to_document(self.immunity),
            "season": None if self.season["model"] == "constant" else self.season,
            "outcomes": self.outcomes or None,
            **{key: forcing.tables_to_document(getattr(self, key)) for key in _TABLES},
        }
