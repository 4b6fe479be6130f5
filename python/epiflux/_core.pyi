"""The compiled core. It raises InputError for bad values and SolverError for a run that cannot go on.

A *row* is one state of a group: a compartment, or one of its subcompartments. Long calls release the GIL
and answer Ctrl-C. Only `Progress` pickles; the rest is cheap to build again.

A *plain* value is a number, or a list, tuple or NumPy array of one for each group, and no subclass of these.
"""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Literal, TypeAlias, TypeVar, overload

import numpy as np
import numpy.typing as npt

_Scenario = TypeVar("_Scenario")
_Array: TypeAlias = npt.NDArray[np.float64]
_Indices: TypeAlias = npt.NDArray[np.int64]
#: Rows, columns and values of a sparse matrix; entries at the same place add up.
_Sparse: TypeAlias = tuple[_Indices, _Indices, _Array]
_Parameters: TypeAlias = dict[str, float | _Array]
_Channel: TypeAlias = tuple[Literal["state", "flow", "integral"], Sequence[int]]
_FlowKind: TypeAlias = Literal[
    "per_capita", "absolute", "counting", "counting_absolute", "leaving", "arriving", "move"
]

def instruction_set() -> str:
    """The widest set in use: baseline, avx2 or avx512. Raises if EPIFLUX_ISA names an unusable one."""

def instruction_sets() -> list[str]:
    """The sets that this machine can run."""

def are_finite_within(numbers: _Array, low: float, high: float, /) -> bool:
    """What NumPy takes many times as long to say of a few numbers."""

class Parameter:
    name: str
    low: float
    high: float
    low_is_excluded: bool
    required: bool
    #: One number for all groups.
    shared: bool
    whole: bool
    differentiable: bool
    def check(self, values: npt.ArrayLike, name: str) -> None:
        """Refuse a number, or any of a list, that lies outside the domain."""

    def accept(self, value: object, /) -> float | _Array | None:
        """A plain value that the parameter may have, as a float or a read-only copy (group,); else None."""

class Model:
    """Equations and their structure, without parameter values."""

    groups: list[str]
    compartments: list[str]
    parameters: list[Parameter]
    row_compartments: list[int]
    #: Positions of compartments: the infected, the dead, and those that `total` counts.
    infected: list[int]
    dead: list[int]
    counted: list[int]
    #: Every flow between rows, as (source, target, kind) with -1 for outside; doses ("move") come last.
    row_flows: list[tuple[int, int, _FlowKind]]
    #: The reported flows, as ("source->target", positions in `row_flows`).
    flows: list[tuple[str, list[int]]]

    def target_groups(self, row_flow: int) -> list[int]:
        """For a "leaving" flow, the group that the people of each group go to, or -1."""

class Table:
    def __init__(self, times: _Array, values: _Array, *, linear: bool, period: float = 0.0) -> None:
        """Values (time, 1 or group) at increasing knots, stepwise or linear between them.

        Outside the knots the end values hold or, with a period, the first and last period repeat.
        """

def exit_rates(alpha: _Array, matrix: _Array) -> _Array:
    """The rate at which a phase-type stay ends from each phase. It refuses what is no such law."""

def time_in_phases(alpha: _Array, matrix: _Array) -> _Array: ...
def secir(groups: Sequence[str]) -> Model: ...
def secirvvs(
    groups: Sequence[str], first_doses: _Array, second_doses: _Array | None, first_day: float = 0
) -> Model:
    """Doses are daily, (day, group), from `first_day` on. The parameter `dose_scale` multiplies them."""

def glct(groups: Sequence[str], laws: Sequence[Sequence[tuple[_Array, _Array]]]) -> Model:
    """`laws[branch][group]` is (alpha, matrix): exposed, then worsen and recover of the four other stages.

    Each branch has as many rows as its longest law, and a shorter law leaves its last rows empty.
    The parameters `time_scale_STAGE` stretch the stay times.
    """

def seir(
    groups: Sequence[str],
    *,
    variants: Sequence[str],
    stages: tuple[int, int, int],
    matching: bool,
    season: Literal["constant", "table", "cosine", "temperature"] = "constant",
    season_table: Table | None = None,
    season_offset: float = 0.0,
    season_reference: float = 0.0,
    temperature_response: tuple[float, float, float] = ...,
    added_infectious: Sequence[tuple[int, Table]] = ...,
    imports: Sequence[tuple[int, Table]] = ...,
    forced_incidence: Sequence[Table] = ...,
    infectious_forcing: Callable[[float, _Array], _Array] | None = None,
    derivative_forcing: Callable[[float, _Array, _Array, _Array], _Array] | None = None,
) -> Model:
    """Rows are S, then for each variant its E, I and R stages. No variants means one without a suffix.

    Parameters: time_exposed (unless there is no such stage), time_infectious, overall_infection_risk (these
    three are shared when matching), malthusian_factor (worked out when matching and not given, else 1),
    season_scale and season_peak (where the season has them), relative_infection_risk[:V], introduction[:V],
    cross_immunity:U:V (or :self), protection:M and waning_rate:M (M from 1).

    `season_table` holds g, or temperatures with `temperature_response` (k, T0, nu). The cosine's day of the
    year is t + `season_offset`. The season is 1 at the time `season_reference`.
    `added_infectious` is (variant, people added to I in the force of infection), `imports` (variant,
    people a day). With `forced_incidence`, a table for each variant, this is the forced run.
    The callables take (t, I (group, variant)) and (t, derivative (row, group), infection losses (row, group),
    new infections (group, variant)).
    """

def program(
    groups: Sequence[str],
    *,
    compartments: Sequence[str],
    row_compartments: Sequence[int],
    row_shares: Sequence[float],
    infected: Sequence[int],
    counted: Sequence[int],
    parameters: Sequence[str],
    tables: Sequence[Table],
    nodes: Sequence[tuple[str, Sequence[int], float]],
    flows: Sequence[tuple[int, int, int, str]],
    gathers: Sequence[Sequence[int]],
) -> Model:
    """A model lowered by `_structure`. Its parameters are required, finite and per group."""

class Damping:
    def __init__(self, time: float, value: _Array, locations: Sequence[int], level: int, type: int) -> None:
        """The value has the shape (), (group,) or (group, group). A threshold's dampings ignore `time`."""

class DynamicNpis:
    def __init__(
        self,
        thresholds: Sequence[tuple[float, Sequence[Damping]]],
        *,
        duration: float,
        interval: float,
        delay: float,
        base_value: float,
        indicator: Sequence[int],
    ) -> None:
        """`indicator` holds positions of compartments; empty means the model's own."""

class Contacts:
    def __init__(
        self,
        locations: Sequence[str],
        baselines: _Array,
        minimums: _Array,
        dampings: Sequence[Damping],
        ramp: float,
        dynamic_npis: DynamicNpis | None,
    ) -> None:
        """Matrices are (location, group, group). Of two dampings at one time and slot, the later wins."""

    def with_damping(self, damping: Damping) -> Contacts:
        """With one more at the end of the scheduled ones."""

    def shortened(self, start: float, now: float) -> Contacts:
        """The same up to `start` and from `now` on, without the dampings that were replaced in between."""

class Solver:
    def __init__(
        self,
        method: Literal["cash_karp", "rk4", "euler"] = "cash_karp",
        rel_tol: float | None = None,
        abs_tol: float | None = None,
        dt: float | None = None,
        dt_min: float | None = None,
        dt_max: float | None = None,
        max_steps: int | None = None,
    ) -> None:
        """None means the default. rk4 and euler need `dt`. `max_steps` holds for one call of `run`."""

class Outputs:
    def __init__(self, times: _Array, channels: Sequence[_Channel]) -> None:
        """Increasing times, the last of which ends the run, and what to write at each.

        A channel is a sum of rows ("state"), of `row_flows` since the start ("flow"), or the integral over
        time of a sum of rows ("integral").
        """

class Progress:
    """Where a run stands. It never changes."""

    time: float
    steps: int
    rejected_steps: int
    evaluations: int
    #: (threshold value, start, end) of each dynamic intervention so far.
    measures: list[tuple[float, float, float]]
    #: Copies: (row, group); (parameter, group) with defaults filled in; (move, group).
    state: _Array
    parameters: _Array
    unused_doses: _Array

class Variation:
    def __init__(self, inputs: npt.ArrayLike, columns: npt.ArrayLike, weights: npt.ArrayLike) -> None:
        """Entry k says: the input `inputs[k]` is `weights[k]` times the value in column `columns[k]`."""

class Evaluator:
    """The equations at any time and state (row, group). One thread at a time may use it."""

    def derivative(self, time: float, state: _Array) -> _Array: ...
    def contacts(self, time: float) -> _Array: ...
    def rates(self, time: float, state: _Array) -> _Array:
        """The row flows but moves, (flow, group): the rate per person if there is one, else people a day."""

    def linearise(
        self, time: float, state: _Array, *, per_capita: bool, hold: bool
    ) -> tuple[_Array, _Sparse]:
        """The row flows but moves, (flow, group), and their exact derivatives by the state.

        The matrix has the rows flow * groups + group and the columns row * groups + group. With `per_capita`,
        flows that have a rate per person give that rate. With `hold`, sizes and capacities count as constant.
        """

    def next_generation(self, time: float, state: _Array) -> tuple[_Sparse, _Sparse]:
        """F and V, indexed by (position among the infected rows) * groups + group."""

    def next_generation_matrix(self, time: float, state: _Array, compartments: Sequence[int]) -> _Sparse:
        """The part of F V⁻¹ that joins some of the infected compartments, indexed as F is."""
    def reproduction_numbers(
        self, times: _Array, states: _Array, compartments: Sequence[int] | None = None
    ) -> _Array:
        """For states (time, row, group); with `compartments`, of the new infections in those alone.

        A singular V is an InputError that names the compartment.
        """

class Problem:
    """A model with all its values, checked. It never changes, and any number of threads may run it."""

    def __init__(
        self,
        model: Model,
        contacts: Contacts,
        solver: Solver,
        start: float,
        parameters: _Array,
        initial: _Array,
        initial_rows: _Array,
        total: _Array,
        end: float | None = None,
    ) -> None:
        """Shapes are (parameter, group), (compartment, group), (row, group) and (group,).

        NaN is "not given" in `parameters` and `total`. `initial` is spread over each compartment's rows and
        `initial_rows` added; where a total is given, the first compartment takes the remainder.
        `end` says how far ahead `check_rates` and `check_members` look.
        """

    def check_rates(self) -> None:
        """Refuse a rate per person that is negative for the initial state."""

    def revival(self, progress: Progress) -> tuple[list[int], int, float, float] | None:
        """Where a run from the start grew a wave from a fraction of a person: rows, group, time, people."""

    #: A copy of every value that members or derivatives may vary, in one flat array.
    inputs: _Array
    def input_range(
        self, kind: Literal["parameter", "initial", "initial_row", "total", "damping"], index: int = 0
    ) -> tuple[int, int]:
        """The first position in `inputs` and the count: one a group, or 1 for a damping that is a number.

        A matrix damping of several groups has one input, a factor of 1. Thresholds' dampings follow the
        scheduled ones.
        """

    def changed(
        self, parameters: _Parameters, positions: dict[str, int], contacts: Contacts | None, /
    ) -> Problem:
        """With these plain parameters in place of all earlier ones, and perhaps other contacts."""

    def varied(self, variation: Variation, values: _Array) -> Problem:
        """The checked problem of one member, from one value a column."""

    def initial_state(self) -> _Array:
        """(row, group), before any doses at the start."""

    def parameters(self) -> _Array:
        """(parameter, group), with defaults filled in."""

    def run(self, outputs: Outputs) -> tuple[_Array, Progress]:
        """Read-only values (time, group, channel), and where the run ends."""
    def step_times(self, end: float) -> _Array:
        """The start and the end of each step that the solver takes."""

    def evaluator(self, progress: Progress | None = None) -> Evaluator:
        """With `progress`, its dynamic interventions and Malthusian factor are in force."""

    def check_members(self, variation: Variation, values: _Array) -> list[tuple[int, str]]:
        """(member, reason) for each row of values (member, column) that is not valid."""

    def run_members(
        self,
        outputs: Outputs,
        variation: Variation,
        values: _Array,
        *,
        threads: int,
        sum_groups: bool = False,
        summarise: bool = False,
        out: _Array | None = None,
    ) -> tuple[_Array, list[tuple[int, str]], _Array]:
        """Values (member, time, group, channel), the failures, and each member's unused doses in all.

        A member that is invalid or fails is NaN. Summaries replace the times by peak, time of the peak and
        final value. `out` is a C-contiguous (member, time, channel, group) to fill and return a view of.
        """

    def sensitivities(self, outputs: Outputs, variation: Variation) -> tuple[_Array, _Array]:
        """Values (time, group, channel) and their derivatives (column, time, group, channel)."""

class OutputTimes:
    """Either the times `origin + k * step`, of which a span must hold fewer than `most_steps`, or a list."""

    @overload
    def __init__(self, origin: float, step: float, most_steps: int) -> None: ...
    @overload
    def __init__(self, listed: _Array) -> None: ...
    def span(self, start: float, end: float) -> _Array:
        """`start`, the output times after it, and `end`."""

class Simulation(Generic[_Scenario]):
    """A run in pieces, with its outputs so far. A call that raises changes nothing.

    While it advances, it may be read and branched, and refuses any other change. A `scenario` is whatever
    the caller wants to keep with a problem.
    """

    def __init__(
        self,
        problem: Problem,
        scenario: _Scenario,
        output_times: OutputTimes,
        channels: Sequence[_Channel],
        *,
        most_times: int,
        refuse_times: Callable[[int], None],
        no_dose: float,
    ) -> None:
        """At the start. An advance with over `most_times` outputs gives their count to `refuse_times`."""

    time: float
    scenario: _Scenario
    #: It has neither advanced nor been given a state.
    is_untouched: bool
    progress: Progress
    #: That of the first of the `periods`, or else the present one.
    first_progress: Progress
    def branch(self) -> Simulation[_Scenario]:
        """A copy that goes on independently."""

    def people(self) -> _Array:
        """A read-only copy (compartment, group)."""

    def advance(self, until: float, warn_of_doses: Callable[[Progress], None] | None, /) -> bool:
        """False for a time in the past. If over `no_dose` doses are unused, it warns before it changes."""

    def set_state(self, compartments: _Array, rows: _Array | None, /) -> None:
        """Set the people (compartment, group) and (row, group), except where they are NaN.

        A compartment's rows keep their proportions, and an empty one is filled as at the start.
        """

    def set_plain_state(self, state: dict[str, Any], positions: dict[str, int], /) -> bool:
        """Set compartments by name if all values are plain and allowed, and say whether they were."""

    def change(
        self,
        problem: Problem,
        scenario: _Scenario,
        before: _Scenario,
        parameters_before: _Parameters,
        channels: Sequence[_Channel] | None,
        /,
    ) -> None:
        """Go on with other parameters, tables or contacts or, while it is untouched, begin anew.

        It refuses unless `before` is its scenario. A model that is built anew comes with its own `channels`.
        """

    def periods(self) -> list[tuple[_Scenario, _Parameters, int, Progress]]:
        """The past, up to each change: a scenario and the parameters that took the place of its own, the
        number of output times until then, and a progress for `Problem.evaluator`.
        """

    def outputs(self) -> tuple[_Array, _Array]:
        """Read-only times and values (time, group, channel) of the past, and then the present."""

    def restore(
        self,
        problem: Problem,
        progress: Progress,
        time: float,
        is_untouched: bool,
        times: _Array,
        values: _Array,
        periods: Sequence[tuple[_Scenario, _Parameters, int, Progress]],
    ) -> None:
        """Put a new simulation where a saved one stood. `values` are its past (time, channel, group)."""
