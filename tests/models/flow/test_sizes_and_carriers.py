"""R(t) does not depend on how a population's size is written, and leaves out no infections."""

import numpy as np
import pytest

import epiflux as ef
from epiflux import Flow, InputError, Structure

STATE = {"S": 500.0, "I": 200.0, "Q": 100.0, "R": 150.0, "D": 50.0}
DEFINITIONS = {"well": "S + R", "ill": "I + Q", "alive": "ill + well", "s": "S / N"}


def quarantine(force, *, absolute=False, **options):
    """The infectious stay for 4 days, and nobody else infects."""
    flows = [Flow("S", "I", force, absolute=absolute), Flow("I", "Q", 0.25), Flow("Q", "R", 0.1)]
    flows += [Flow("Q", "D", 0.01)]
    structure = Structure(list(STATE), flows, infected=["I", "Q"], definitions=DEFINITIONS, **options)
    model = ef.FlowModel(structure, parameters=dict.fromkeys(structure.parameter_names, 0.5))
    return ef.Scenario(model, STATE, end=30)


def number_of(scenario):
    return scenario.next_generation(state=scenario.initial).reproduction_number


@pytest.mark.parametrize(
    ("force", "size"),
    [
        ("I / N", 1000),
        ("I / (S + I + Q + R + D)", 1000),
        ("I / ((D + I) + (R + (Q + S)))", 1000),
        ("I / alive", 950),
        ("I / (N - D)", 950),
        ("I / (N - Q - D)", 850),
        ("I / (S + I + R)", 850),
        ("I * alive ** -1", 950),
        ("I * (1 / alive)", 950),
        ("I / alive ** a", 950**0.5),
        ("I / sqrt(alive)", 950**0.5),
        ("I / max(alive, 1)", 950),
        ("I / (S + I + R + 1e-9)", 850),
        ("I / (S + I + R + a)", 850.5),
        ("I / (a * S + a * I + a * R + 1)", 426),
        ("I / (S + I + a * Q + R)", 900),
        ("I / (S + a * I + R + 1e-12)", 750),
        ("I / max(S + a * I + R, 1)", 750),
        ("I * (S + a * I + R) ** -1", 750),
        ("I / (N - (1 - a) * Q)", 950),
        ("total(I) / total(alive)", 950),
        ("total(I) / (total(S) + total(ill) + total(R))", 950),
        ("contact(I / alive)", 950),
        ("contact(I) / (contact(well) + contact(I))", 850),
        ("(alive / N) * (I / alive)", 1000),
        ("(N - S - Q - R - D) / N", 1000),
        ("(total(alive) - total(well) - total(Q)) / N", 1000),
        ("1 - s - (Q + R + D) / N", 1000),
        ("1 - S / (S + I)", 700),
        ("I / (N - D + a * R)", 1025),
        ("I / (-D + N)", 950),
        ("(a * D + N - S - Q - R - D) / N - a * D / N", 1000),
        ("-(S + Q + R + D - N) / N", 1000),
        ("I / N * (1 - Q / N)", 1000 / 0.9),
    ],
)
def test_a_size_is_constant_however_it_is_written(force, size):
    assert number_of(quarantine(force)) == pytest.approx(4 * 500 / size, rel=1e-9)


@pytest.mark.parametrize(
    "force",
    ["S * I / (S + ill + R + D)", "s * I", "(N - ill - R - D) * I / N", "I * (1 - (ill + R) / N - D / N)"],
)
def test_so_it_is_in_persons_a_day(force):
    assert number_of(quarantine(force, absolute=True)) == pytest.approx(2)


@pytest.mark.parametrize(
    ("force", "slope"),
    [
        ("I / (1 + b * I)", 1 / 101**2),
        ("I / (1 + a * S + b * I)", 251 / 351**2),
        ("I / (N + b * I)", 1000 / 1100**2),
        ("I / (S + I + Q + R + D + b * I)", 1000 / 1100**2),
        ("I / (I + R)", 150 / 350**2),
        ("I / N * (1 - b * I / N)", 0.8 / 1000),
        ("I / (N - D + b * I)", 950 / 1050**2),
        ("I / ((S + b * I) + (ill + R + D))", 1000 / 1100**2),
        ("I / N * (N - b * I) / N", 0.8 / 1000),
    ],
)
def test_a_true_non_linearity_keeps_its_derivative(force, slope):
    found = quarantine(force).next_generation(state=STATE).new_infections
    assert found.loc["I", "I"].iloc[0, 0] == pytest.approx(500 * slope)


@pytest.mark.parametrize("people", np.random.default_rng(0).uniform(1, 1e8, (5, 3)).tolist())
def test_what_rounding_leaves_of_a_difference_is_no_infection(people):
    flows = [Flow("S", "I", "0.6 * (1 - S / N - V / N - R / N)"), Flow("I", "R", 0.2)]
    model = ef.FlowModel(Structure(list("SVIR"), flows, infected=["I"]))
    scenario = ef.Scenario(model, dict(zip("SVR", people, strict=True), I=1), end=5)
    assert scenario.basic_reproduction_number() == pytest.approx(3 * (1 - people[1] / (sum(people) + 1)))
    assert scenario.run().reproduction_number()[0] == pytest.approx(3 * people[0] / (sum(people) + 1))


def test_r_is_one_at_the_peak_also_with_stages():
    flows = [Flow("S", "I", "0.6 * I / (S + I + R)"), Flow("I", "R", 0.2)]
    model = ef.FlowModel(Structure(list("SIR"), flows, infected=["I"]))
    result = ef.simulate(model, {"total": 1e5, "I": 10}, end=40, step=0.02)
    assert result.reproduction_number()[result["I"].argmax()] == pytest.approx(1, abs=0.005)
    flows[1] = Flow("I", "R", stay_time=ef.PhaseType.erlang(3, 5))
    model = ef.FlowModel(Structure(list("SIR"), flows, infected=["I"]))
    result = ef.simulate(model, {"total": 1e5, "I": 10}, end=40)
    np.testing.assert_allclose(result.reproduction_number(), 3e-5 * result["S"][:, 0])


@pytest.mark.parametrize(
    ("force", "slope"),
    [("V / (U + V)", 1 / 400), ("V / (S + I)", 1 / 100), ("V / (S + I + V)", 100 / 200**2)],
)
def test_hosts_and_vectors_each_have_a_size(force, slope):
    flows = [Flow("S", "I", force), Flow("I", "S", 0.1), Flow("U", "V", "I / (I + S)"), Flow("V", None, 0.2)]
    model = ef.FlowModel(Structure(list("SIUV"), flows, infected=["I", "V"]))
    scenario = ef.Scenario(model, {"S": 60, "I": 40, "U": 300, "V": 100}, end=1)
    assert number_of(scenario) ** 2 == pytest.approx(60 * slope / 0.2 * 3 / 0.1)


def seiar(force="0.3 * (I + A) / N", more=(), infected="EI", **values):
    flows = [Flow("S", "E", force), Flow("E", "I", 0.2), Flow("E", "A", 0.2), *more]
    flows += [Flow("I", "R", 0.2), Flow("A", "R", 0.2), Flow("R", "S", 0.01)]
    model = ef.FlowModel(
        Structure(list("SEIARZ"), flows, infected=list(infected), population=list("SEIAR")), **values
    )
    return ef.Scenario(model, {"total": 1e5, "I": 10}, end=20)


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        (seiar(), "A"),
        (seiar("0.3 * (I + A) / (S + E + I + A + R)"), "A"),
        (seiar("0.3 * (I + A) / N + 1e-6"), "A"),
        (seiar(more=[Flow(None, "E", 2)]), "A"),
        (seiar("0.3 * (I + a * A) / N", a=ef.TimeTable({0: 0, 10: 1})), "A"),
        (seiar(infected="IA"), "E"),
        (seiar(more=[Flow("R", "I", 0.01)], infected="EIA"), "R"),
        (seiar(more=[Flow("R", "I", 0.01), Flow("R", "E", "I / N")], infected="EIA"), "R"),
        (seiar("Z / (1e4 + Z)", [Flow("I", "Z", 1, remove=False), Flow("Z", None, 1)], "EIA"), "Z"),
        (seiar("Z / (1e4 + Z)", [Flow(None, "Z", "I"), Flow("Z", None, 1)], "EIA"), "Z"),
    ],
)
def test_a_carrier_that_is_not_listed_is_refused_everywhere(scenario, name):
    result, simulation = scenario.run(), scenario.simulation()
    simulation.advance(15)
    for ask in (
        result.reproduction_number,
        simulation.result().reproduction_number,
        lambda: result.next_generation(15).growth_rate,
        lambda: result.next_generation(15).matrix,
        lambda: scenario.next_generation(state=scenario.initial, time=15).reproduction_number,
    ):
        with pytest.raises(InputError, match=f"^{name} can give rise to infections.*list every compartment"):
            ask()
    assert result.next_generation(15).rate_matrix.loc["I", "R"].iloc[0, 0] == 0.2


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (seiar(infected="EIA"), 1.5),
        (seiar("0.3 * (I + a * A) / N", a=0), 0.75),
        (seiar("0.3 * I / N + 1e-6"), 0.75),
        (seiar("0.3 * I / (S + E + I + A + R) + 1 / (S + E + I + A + R)"), 0.75),
        (seiar("0.3 * I / N + 1e-6", [Flow("R", "E", "0.1 * (0.3 * I / N + 1e-6)")]), 0.75),
        (seiar("0.3 * I / N", [Flow("S", "E", "1e-6 * S", absolute=True), Flow(None, "I", 1)]), 0.75),
        (seiar("0.3 * (I + Z) / N", [Flow(None, "Z", 1)]), 0.75),
        (seiar("1e-4"), 0),
    ],
)
def test_imports_and_harmless_compartments_are_no_carriers(scenario, expected):
    assert scenario.run().reproduction_number()[0] == pytest.approx(expected, rel=1e-3)
