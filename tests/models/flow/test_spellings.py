"""A rate that runs as SIR does has SIR's reproduction numbers, or says why it has none."""

import numpy as np
import pytest

import epiflux as ef
from epiflux import EpifluxWarning, Flow, InputError, Structure

HIDES_INFECTED = "counts the infected as what is left.*Name the infected"
HIDES_SOURCE = r"counts S as what is left.*Write S in place.*hold\(\.\.\.\)"


def scenario_of(flows, infected, initial, compartments="SIR", **values):
    structure = Structure(list(compartments), flows, infected=list(infected))
    if "pop" in structure.parameter_names:
        values["pop"] = initial["total"]
    return ef.Scenario(ef.FlowModel(structure, **values), initial, end=40)


def sir(force="0.5 * I / N", recovery=0.2, *, absolute=False, size=1000, **values):
    """R0 is 2.5."""
    flows = [Flow("S", "I", force, absolute=absolute), Flow("I", "R", recovery)]
    return scenario_of(flows, "I", {"total": size, "I": size / 200}, **values)


def assert_is_sir(scenario, size=1000):
    assert scenario.basic_reproduction_number() == pytest.approx(2.5, rel=1e-8)
    assert scenario.next_generation().growth_rate == pytest.approx(0.3, rel=1e-8)
    result = scenario.run()
    np.testing.assert_allclose(result.reproduction_number(), 2.5 * result["S"][:, 0] / size, rtol=1e-6)


@pytest.mark.parametrize("size", [1, 1000, 8e7])
@pytest.mark.parametrize(
    ("force", "recovery"),
    [
        ("0.5 * I / N", "0.1 + min(0.1 * I, N) / I"),
        ("0.5 * I / N", "max(0.2 * I, 0) / I"),
        ("0.5 * I / N", "0.1 + hold(min(0.1 * I, N) / I)"),
        ("0.5 * I * I / (N * I)", 0.2),
        ("0.5 * sqrt(I * I) / N", 0.2),
        ("0.5 / (N / I)", 0.2),
        ("0.5 * max(0, N - S - R) / N", 0.2),
    ],
)
def test_r0_is_the_limit_of_few_infected(force, recovery, size):
    assert_is_sir(sir(force, recovery, size=size), size)


def test_scaling_uses_the_limit():
    scenario = sir("beta * I / N", "0.1 + min(0.1 * I, 50) / I", beta=0.1).with_reproduction_number(2.5)
    assert scenario.parameters["beta"] == pytest.approx(0.5)


def two_kinds(to_i, to_a, initial=None):
    flows = [Flow("S", "I", to_i), Flow("S", "A", to_a), Flow("I", "R", 0.2), Flow("A", "R", 0.4)]
    return scenario_of(flows, "IA", initial or {"total": 1000, "I": 5}, "SIAR")


@pytest.mark.parametrize("force", ["0.5 * (I + A) / N", "(1 - exp(-0.5 * (I + A) / N))"])
def test_shares_of_the_infected_cancel(force):
    analysis = two_kinds(f"{force} * I / (I + A)", f"{force} * A / (I + A)").next_generation()
    np.testing.assert_allclose(analysis.matrix, [[2.5, 0], [0, 1.25]], atol=1e-5)


def test_treatment_is_shared_among_the_infected():
    flows = [Flow("S", "I", "0.5 * (I + A) / N"), Flow("I", "A", 0.1), Flow("A", "R", 0.4)]
    flows += [Flow("I", "R", "0.1 + min(0.2 * (I + A), 50) / (I + A)")]
    scenario = scenario_of(flows, "IA", {"total": 1000, "I": 5}, "SIAR")
    assert scenario.basic_reproduction_number() == pytest.approx(0.5 / 0.4 + 0.25 * 0.5 / 0.4)


def test_r_of_t_takes_the_limit_in_a_group_without_infected_and_leaves_an_empty_group_empty():
    flows = [Flow("S", "I", "beta * I / N"), Flow("I", "R", "0.1 + min(0.1 * I, 50) / I")]
    initial = {"total": [1000, 1000, 0], "I": [5, 0, 0]}
    scenario = scenario_of(flows, "I", initial, groups=list("abc"), beta=[0.3, 0.5, 0.9])
    np.testing.assert_allclose(scenario.run().reproduction_number(), 2.5)


def test_a_limit_that_depends_on_the_mix_is_refused():
    scenario = two_kinds("0.5 * I / N * I / (I + A)", "0.5 * A / N")
    with pytest.raises(InputError, match=r"a flow of I has no one slope.*state=\.\.\."):
        scenario.basic_reproduction_number()
    analysis = scenario.next_generation(state={"S": 980, "I": 10, "A": 10})
    assert analysis.reproduction_number == pytest.approx(0.98 * 2.5 * 0.75)


def test_powers_keep_their_limits():
    assert sir("0.5 * I ** 2 / N").basic_reproduction_number() == 0
    assert sir("0.5 * I ** 1.5 / N").basic_reproduction_number() == 0
    with pytest.warns(EpifluxWarning, match="change abruptly"):
        assert sir("0.5 * I ** 1.03 / N").basic_reproduction_number() == 0
    with pytest.raises(InputError, match="no finite derivative"):
        sir("0.5 * I ** 0.97 / N").basic_reproduction_number()


@pytest.mark.parametrize("size", [1, 1000])
def test_a_guard_against_dividing_by_zero_that_decides_r0_is_pointed_out(size):
    with pytest.warns(EpifluxWarning, match="flows of I change abruptly.*leave it out"):
        number = sir(
            "3 * I / N", "0.1 + min(0.1 * I, 50) / (I + 1e-9)", size=size
        ).basic_reproduction_number()
    assert number == pytest.approx(30)


@pytest.mark.parametrize("size", [1, 1000, 8e7])
@pytest.mark.parametrize(
    "force",
    [
        "0.5 * (1 - total(S + R) / total(N))",
        "0.5 * (1 - contact((S + R) / N))",
        "0.5 * (1 - contact(S + R) / contact(N))",
        "0.5 * (pop - S - R) / pop",
        "0.5 * max(0, pop - S - R) / pop",
        "-0.5 * (S + R) / pop + 0.5",
        "0.25 * (I + pop - S - R) / pop",
        "0.5 * (N * (1 + R / N) - (S + R) * (1 + R / N)) / (N + R)",
        "0.5 * log(pop / (S + R))",
    ],
)
def test_infected_that_hide_as_a_remainder_are_refused(force, size):
    scenario = sir(force, size=size).replace(end=10)
    result = scenario.run()
    for ask in (
        scenario.basic_reproduction_number,
        result.reproduction_number,
        lambda: result.next_generation(10).growth_rate,
    ):
        with pytest.raises(InputError, match=f"flow from S to I {HIDES_INFECTED}"):
            ask()


def test_so_they_are_beside_imports_in_recovery_behind_a_size_and_for_a_few_days():
    recovery = [Flow("I", "R", 0.1), Flow("I", "R", "0.1 * (1000 - S - R)", absolute=True)]
    for scenario in (
        sir("0.5 * (1000 - S - R) / 1000 + 1e-5"),
        scenario_of([Flow("S", "I", "0.5 * I / N"), *recovery], "I", {"total": 1000, "I": 5}),
        two_kinds("0.5 * I / N", "0.5 * max(0, 1 - total(S + I + R) / total(N))"),
        sir("beta * (pop - S - R) / pop", beta=ef.TimeTable({0: 0, 3: 0.5, 5: 0})),
    ):
        with pytest.raises(InputError, match=HIDES_INFECTED):
            scenario.run().reproduction_number()


@pytest.mark.parametrize("size", [1, 1000, 8e7])
@pytest.mark.parametrize(
    "susceptible", ["(pop - I - R)", "max(0, pop - I - R)", "N * (1 - total(I + R) / total(N))"]
)
def test_a_source_that_hides_as_a_remainder_has_r0_but_no_r_of_t(susceptible, size):
    scenario = sir(f"0.5 * {susceptible} * I / pop", absolute=True, size=size)
    assert scenario.basic_reproduction_number() == pytest.approx(2.5)
    result = scenario.run()
    for ask in (result.reproduction_number, lambda: result.next_generation(20).growth_rate):
        with pytest.raises(InputError, match=HIDES_SOURCE):
            ask()
    for remedy in ("S", f"hold({susceptible})"):
        assert_is_sir(sir(f"0.5 * {remedy} * I / pop", absolute=True, size=size), size)


def test_so_it_is_in_sis_with_a_latent_class_and_in_vectors():
    def sis(rate):
        flows = [Flow("S", "I", rate, absolute=True), Flow("I", "S", 0.2)]
        return scenario_of(flows, "I", {"total": 1, "I": 0.6}, "SI")

    latent = [Flow("S", "E", "(1000 - E - I - R) * (I / 2000 + 1e-6)", absolute=True), Flow("E", "I", 0.3)]
    vectors = [Flow("S", "I", "(500 - I) * H / 1000", absolute=True), Flow("I", "S", 0.1)]
    hosts = [Flow("U", "H", "I / (U + H)"), Flow("H", "U", 0.1)]
    for scenario in (
        sis("0.5 * I * (1 - I)"),
        scenario_of([*latent, Flow("I", "R", 0.2)], "EI", {"total": 1000, "I": 5}, "SEIR"),
        scenario_of(vectors + hosts, "IH", {"S": 500, "U": 95, "H": 5}, "SIUH"),
    ):
        with pytest.raises(InputError, match=HIDES_SOURCE):
            scenario.run().reproduction_number()
    np.testing.assert_allclose(sis("0.5 * I * hold(1 - I)").run().reproduction_number(), 1)


@pytest.mark.parametrize("size", [1000, 8e7])
@pytest.mark.parametrize(
    ("persons", "slope"),
    [
        ("S * I / N / (1 + I)", lambda s, i, n: s / n / (1 + i) ** 2),
        (
            "S * I / N / (1 + (I / 10) ** 2)",
            lambda s, i, n: s / n * (1 - i * i / 100) / (1 + i * i / 100) ** 2,
        ),
        ("S * I / N * exp(-0.3 * I)", lambda s, i, n: s / n * np.exp(-0.3 * i) * (1 - 0.3 * i)),
        ("I * exp(-0.3 * I)", lambda s, i, n: np.exp(-0.3 * i) * (1 - 0.3 * i)),
        ("S * I / N * (1 - I / pop)", lambda s, i, n: s / n * (1 - 2 * i / n)),
        ("S * I / N * max(0, 1 - I / 500)", lambda s, i, n: s / n * (1 - i / 250)),
        ("S * I / N * sqrt(1 - I / 100)", lambda s, i, n: s / n * (1 - 0.015 * i) / (1 - i / 100) ** 0.5),
        ("S * (1 - exp(-I / N))", lambda s, i, n: s / n * np.exp(-i / n)),
        ("S * (1 - exp(-I / N - 1e-3))", lambda s, i, n: s / n * np.exp(-i / n - 1e-3)),
        ("S * I / N + 2 * S / (S + R)", lambda s, i, n: s / n),
        ("S * I / N + min(2, S)", lambda s, i, n: s / n),
        ("min(I, S)", lambda s, i, n: 1),
        ("I * S / (S + 10)", lambda s, i, n: s / (s + 10)),
        ("I * (S / N) ** 0.5", lambda s, i, n: (s / n) ** 0.5),
        ("S * (I + hold(I)) / N * (1 - 0.5 * R / N)", lambda s, i, n: s / n),
    ],
)
def test_saturations_and_imports_stay_quiet(persons, slope, size):
    scenario = sir(f"0.5 * ({persons})", absolute=True, size=size)
    for infected in (0, 2):
        found = scenario.next_generation(state={"total": size, "I": infected}).reproduction_number
        assert found == pytest.approx(2.5 * slope(size - infected, infected, size))


def test_an_environment_may_saturate_at_a_small_concentration():
    flows = [Flow("S", "I", "0.5 * W / (1e-6 + W)"), Flow("I", "R", 0.2), Flow("W", None, 0.1)]
    flows += [Flow("I", "W", 1e-13, remove=False)]
    structure = Structure(list("SIRW"), flows, infected=["I", "W"], population=list("SIR"))
    scenario = ef.Scenario(ef.FlowModel(structure), {"total": 1e6, "I": 5}, end=10)
    assert scenario.basic_reproduction_number() == pytest.approx(2.5)


def test_a_remainder_can_be_held_in_a_flow_without_a_source():
    flows = [Flow(None, "I", "0.5 * I * hold(1 - I)"), Flow("I", None, 0.2)]
    np.testing.assert_allclose(scenario_of(flows, "I", {"I": 0.6}, "I").run().reproduction_number(), 1)
