"""What all models share, and the hooks through which everything else uses them."""

from __future__ import annotations

import abc
import collections
import datetime
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array, PerGroup, listing, show, unknown_name
from epiflux._base.errors import InputError
from epiflux._base.public import is_public, public
from epiflux._base.value import FrozenMap, Value, as_mapping
from epiflux._inputs.contacts.contacts import Contacts, Matrices
from epiflux._labels.ages import Groups, as_groups
from epiflux._labels.dimensions import UNDECLARED, Dimensions
from epiflux._labels.labelled import as_by_group, check_same_order, for_groups
from epiflux._labels.matching import by_name
from epiflux._labels.names import Arrow
from epiflux._models.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._base.files import PathLike
    from epiflux._inputs.time_table import TimeTable
    from epiflux._readers.sources import Sources

#: A change in transmission below this share is not worth a warning.
SLIGHT_CHANGE = 1e-3


def counts_days(parameter: object) -> bool:
    """Whether a parameter is a stay time, and so may be given as a duration."""
    return str(parameter).startswith("time_")


class ScenarioView(Protocol):
    """What a model's hooks may ask of the scenario that holds the model."""

    initial: Mapping[str, Any]
    start: float
    start_date: datetime.date | None
    layout: Layout
    core_model: _core.Model
    problem: _core.Problem

    @property
    def parameters(self) -> Mapping[str, float | Array]: ...

    def undamped_at(self, time: float) -> ScenarioView | None: ...


@public
class Model(Value, abc.ABC):
    """The base of every model: its groups, its contacts and the values of its parameters.

    Build a `Secir`, `Secirvvs`, `Glct`, `Seir` or `FlowModel`. A model never changes: `replace` and
    `with_parameters` give copies.

    Attributes
    ----------
    groups : tuple of str
        The labels of the groups, in the order of results.
    contacts : Contacts
        The contacts, with their matrices in the order of the groups.
    parameters : mapping
        The values that were given, each a float or an array (group,). `Scenario.parameters` has the defaults
        too.
    """

    # A subclass stores its own arguments with `_set`, and calls this constructor.
    # One that needs its groups first gets them from `_groups_of`. Neither its constructor nor `_build_core`
    # may depend on a parameter's value: `with_parameters` changes those without calling either. Nor may
    # they depend on the contacts, which `replace` changes in the same way; see `_adopt_contacts`.

    #: The value of `model` in a scenario file.
    _name: ClassVar[str]
    #: The parameter that sets how fast new infections arise.
    _transmission: ClassVar[str]
    #: What results call each kind of dose, in the order of the core's moves.
    _doses: ClassVar[tuple[str, ...]] = ()
    #: The parameters that a result reports, with their titles in a summary.
    _reports: ClassVar[Mapping[str, str]] = {}
    #: The tables that its scenario files may have for tasks that only it supports.
    _task_tables: ClassVar[tuple[str, ...]] = ()

    groups: tuple[str, ...]
    contacts: Contacts
    parameters: Mapping[str, float | Array]

    def __init__(
        self, groups: Groups | None, contacts: Contacts | Matrices | None, parameters: Mapping[str, Any]
    ) -> None:
        contacts = contacts if isinstance(contacts, Contacts) else Contacts(contacts)
        self._set(groups=self._groups_of(groups, contacts))
        if not contacts.baseline:
            contacts = contacts.replace(baseline=self._default_baseline())
        self._set(contacts=contacts._for_groups(self.groups))
        self._outline = self._build_outline()
        self._layout = Layout(self._outline, self._row_labels(), self._dimensions())
        self._domains = {parameter.name: parameter for parameter in self._outline.parameters}
        #: The same as `parameters`, as a dict, which is quicker to read. Nothing may change it.
        self._given = self._checked_parameters(parameters)
        self._set(parameters=FrozenMap(self._given))

    @staticmethod
    def _groups_of(groups: Groups | None, contacts: Contacts | Matrices | None) -> tuple[str, ...]:
        """The groups as given, else those of a labelled contact matrix, else the one group "all"."""
        if groups is None:
            groups = (contacts if isinstance(contacts, Contacts) else Contacts(contacts))._labels() or ["all"]
        return as_groups(groups)

    def _checked_parameters(self, given: Mapping[str, Any]) -> dict[str, float | Array]:
        known, checked = self._domains, {}
        for name, value in given.items():
            if name == "parameters" and name not in known:
                raise InputError(f"give parameters as keywords: {type(self).__name__}(..., **parameters)")
            if name not in known:
                raise unknown_name("parameter", name, known, where="parameters")
            if value is not None:
                checked[name] = self._checked_parameter(known[name], value)
        if missing := [name for name, each in known.items() if each.required and name not in checked]:
            raise InputError(f"parameters: {listing(missing)} must be given; there is no default")
        return checked

    def _checked_parameter(self, parameter: _core.Parameter, value: object) -> float | Array:
        where = f"parameters.{parameter.name}"
        checked = as_by_group(value, where, matrix=False, infinite=True, days=counts_days(parameter.name))
        parameter.check(checked, where)
        if parameter.shared and not isinstance(checked, float):
            raise InputError(f"{where} is {show(value)}; it must be one number for all groups")
        return for_groups(checked, self.groups, where)

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names of the compartments, in the order of results."""
        return self._layout.compartments

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of all parameters, given or not."""
        return tuple(self._domains)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed, be they parameters or not.

        Parameters
        ----------
        **changes : object
            New values, by the name of an argument or of a parameter.

        Returns
        -------
        Model
            A model of the same class.

        Raises
        ------
        InputError
            If the constructor refuses the result, or if new `groups` put a label in another position, where
            it would get another group's values.
        """
        contacts = changes.get("contacts")
        # The constructor of a user's subclass may work more out from the contacts.
        if (
            len(changes) == 1
            and isinstance(contacts, Contacts)
            and contacts.baseline
            and is_public(type(self))
        ):
            copy = self._copy_with(contacts=contacts._for_groups(self.groups))
            copy._adopt_contacts(self.contacts)
            return copy
        arguments = self._arguments()
        named = {name: changes.pop(name) for name in list(changes) if name not in arguments}
        arguments |= changes
        given = as_mapping(arguments["parameters"], "parameters", "values by name")
        model = self._create(arguments | {"parameters": {**given, **named}})
        check_same_order(self.groups, model.groups, "build a new model")
        return model

    def with_parameters(
        self,
        parameters: Mapping[str, PerGroup | TimeTable | None] | None = None,
        /,
        **named: PerGroup | TimeTable | None,
    ) -> Self:
        """A copy with some parameters changed.

        Parameters
        ----------
        parameters : mapping or Series, optional
            New values by name, as the constructor takes them. None gives a parameter its default back.
        **named : float, array_like, mapping, TimeTable or None
            The same as keywords, which take precedence. Only a `FlowModel` takes a `TimeTable`.

        Returns
        -------
        Model
            A model of the same class.

        Raises
        ------
        InputError
            If a name is unknown, a value is not allowed, or a parameter without a default is set to None.

        Examples
        --------
        >>> import epiflux as ef
        >>> model = ef.Seir(time_exposed=2, time_infectious=4, overall_infection_risk=0.5)
        >>> model.with_parameters(time_infectious=6).parameters["time_infectious"]
        6.0
        """
        changes: Mapping[str, Any] = named
        if type(parameters) is dict:
            changes = parameters | named
        elif parameters is not None:
            changes = {**by_name(parameters, "parameters", "values by name", groups=self.groups), **named}
        known, given = self._domains, self._given.copy()
        for name, value in changes.items():
            if name not in known or (accepted := known[name].accept(value)) is None:
                return self._with_any_parameters(changes)
            given[name] = accepted
        return self._with_given(given)

    def _with_given(self, given: dict[str, float | Array]) -> Self:
        """A copy with these checked parameters in place of all its own."""
        return self._copy_with(parameters=FrozenMap(given), _given=given)

    def _with_any_parameters(self, changes: Mapping[str, Any]) -> Self:
        """As `with_parameters`, where some change is more than plain numbers within their domain."""
        known = self._domains
        if any(name not in known or isinstance(value, Value | None) for name, value in changes.items()):
            return self.replace(parameters={**self._arguments()["parameters"], **changes})
        checked = {name: self._checked_parameter(known[name], value) for name, value in changes.items()}
        return self._with_given(self._given | checked)

    def plot(self, *, ax: Axes | None = None, file: PathLike | None = None) -> Figure:
        """Draw the compartments, the infected in red, and the flows between them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        file : str or path, optional
            Where to save the figure, which then needs no display. The ending gives the format.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.

        Raises
        ------
        InputError
            If the model is too large to draw, or `ax` or `file` cannot be used.
        ImportError
            If matplotlib is not installed.
        """
        from epiflux._canvas.diagram import draw_diagram

        infected = [self.compartments[position] for position in self._outline.infected]
        return draw_diagram(self.compartments, self._arrows(), infected, ax=ax, file=file)

    @classmethod
    def _create(cls, arguments: Mapping[str, Any]) -> Self:
        """Call the constructor, which by default takes each parameter as a keyword."""
        own = dict(arguments)
        parameters = as_mapping(own.pop("parameters"), "parameters", "values by name")
        reserved = inspect.getfullargspec(cls.__init__)
        for name in parameters:
            if not isinstance(name, str) or name in reserved.args or name in reserved.kwonlyargs:
                raise InputError(f"parameters: {show(name)} is not a parameter of the model {cls._name}")
        return cls(**own, **parameters)

    def __repr__(self) -> str:
        size = f"{len(self.compartments)} compartments"
        return f"<{type(self).__name__}: {size}; groups {listing(self.groups, 8)}>"

    # Hooks for running.

    @abc.abstractmethod
    def _build_core(self, start_date: datetime.date | None) -> _core.Model:
        """The equations, with any dates turned into days."""

    def _build_outline(self) -> _core.Model:
        """The equations for their names and domains only. Override it if they can need a start date."""
        return self._build_core(None)

    def _default_baseline(self) -> Matrices:
        """The contact matrix where none is given."""
        raise InputError(f"contacts must be given: the model {self._name} needs a contact matrix")

    def _parameter_values(self, start_date: datetime.date | None) -> dict[str, float | Array]:
        """The values for the core: those given, and those that follow from the start date."""
        return self._given

    def _adopt_contacts(self, earlier: Contacts) -> None:
        """Do what the constructor does with the contacts, in a copy where they take the place of others."""

    def _gives_doses(self) -> bool:
        """Whether any people are moved by doses rather than by rates."""
        return False

    def _check_start(self, start: float, start_date: datetime.date | None) -> None:
        """Warn of input that a run from this time leaves out."""

    def _warn_of_defaults(self, scenario: ScenarioView) -> None:
        """Warn where a parameter that is not given takes a value that the user is unlikely to expect."""

    def _matched_parameters(self) -> tuple[str, ...]:
        """The parameters that are worked out at the start unless given, and that a simulation then keeps."""
        return ()

    def _check_change(self, earlier: Model) -> None:
        """Refuse to take the place of `earlier` in a simulation that is under way."""

    def _row_labels(self) -> tuple[str, ...]:
        """The name of each row in a result by subcompartment: `exposed[1]`, `exposed[2]`, `recovered`."""
        names, owners = self._outline.compartments, self._outline.row_compartments
        sizes, seen = collections.Counter(owners), collections.Counter[int]()
        labels = []
        for owner in owners:
            seen[owner] += 1
            labels.append(f"{names[owner]}[{seen[owner]}]" if sizes[owner] > 1 else names[owner])
        return tuple(labels)

    def _dimensions(self) -> Dimensions:
        """The strata of its groups, and the wholes that its compartments are parts of."""
        return UNDECLARED

    def _rows_in_use(self, compartment: str, rows: list[int], group: int) -> list[int]:
        """Which of a compartment's rows are one group's subcompartments, in the order users list them."""
        return rows

    def _disease_free_state(self, scenario: ScenarioView) -> Array:
        """The state (row, group) at which R0 is taken: everyone alive is in the first row."""
        initial = scenario.problem.initial_state()
        state = np.zeros_like(initial)
        state[0] = initial[~np.isin(self._outline.row_compartments, self._outline.dead)].sum(axis=0)
        return state

    def _check_scenario(self, scenario: ScenarioView) -> None:
        """Refuse what only the model and its initial state together show to be wrong."""

    # Hooks for ensembles and fits.

    def _check_varied(self, parameters: Collection[str]) -> None:
        """Refuse parameters that cannot be varied without others."""

    def _warn_of_varied_damping(
        self, name: str, scenario: ScenarioView, trial: Callable[[], ScenarioView]
    ) -> None:
        """Warn if varying a damping of 0 changes more than contacts. `trial` gives it another value."""

    # Hooks for analysis and diagrams.

    def _disease_free_equilibrium(self, scenario: ScenarioView) -> tuple[Array, str]:
        """`_disease_free_state`, with a sentence on how it was chosen."""
        note = "Everyone alive is susceptible, and each group keeps its size."
        return self._disease_free_state(scenario), note

    def _states_to_linearise(self, evaluator: _core.Evaluator, times: Array, states: Array) -> Array:
        """Where to take F and V for states (time, row, group). It refuses if they would be wrong."""
        return states

    def _transmission_parameters(self) -> list[str]:
        """The parameters that set how fast new infections arise."""
        return [self._transmission]

    def _time_tables(self) -> Mapping[str, TimeTable]:
        """The parameters that change over time."""
        return {}

    def _sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """What `epiflux describe` lists after the flows: titles, each with its names and their texts."""
        return []

    def _arrows(self) -> list[Arrow]:
        """The flows between compartments, for a diagram or a listing."""
        compartments, row_flows = self.compartments, self._outline.row_flows
        names = [*(compartments[owner] for owner in self._outline.row_compartments), None]
        firsts = (row_flows[positions[0]] for _, positions in self._outline.flows)
        return [(names[start], names[end], "doses" * (kind == "move"), True) for start, end, kind in firsts]

    # Hooks for scenario files. `groups`, `contacts` and `parameters` are read and written for every model.

    @classmethod
    def _document_fields(cls) -> dict[str, Any]:
        """The model's own keys, as `pydantic.create_model` takes them. Import its schema in here."""
        return {}

    @classmethod
    def _read_document(cls, document: Mapping[str, Any], sources: Sources) -> dict[str, Any]:
        """The constructor's own arguments from a whole document, as plain data that fits the schema.

        `groups`, `contacts` or `parameters` among them take the place of the common reading.
        """
        return {}

    def _write_document(self, start_date: datetime.date | None) -> dict[str, Any]:
        """The model's own keys, which may hold arrays and dates. They replace common keys; None drops one."""
        return {}
