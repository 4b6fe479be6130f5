"""A built-in model is its flow model, whatever the order of its groups and however its times are given."""

import calendar
import datetime
import itertools

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from equivalence.scenarios import EXPECTED_WARNINGS, assert_close, built_in_document, cases, loaded
from reference.glct import STAGES
from reference.secir_as_flows import as_flow_model

pytestmark = pytest.mark.filterwarnings(EXPECTED_WARNINGS)


def numbers_of(scenario, result):
    analysis = scenario.next_generation()
    return [analysis.reproduction_number, analysis.growth_rate, *result.reproduction_number()]


def assert_same(found, expected, arrange=lambda result: result.values):
    results = found.run(), expected.run()
    assert_close(arrange(results[0]), results[1].values)
    assert_close(numbers_of(found, results[0]), numbers_of(expected, results[1]))


def with_written_out_initial_state(scenario):
    """The dead are part of a built-in model's total, but not of a flow model's N."""
    first = scenario.replace(times=[scenario.start]).run().at(scenario.start)
    return scenario.replace(initial=first)


@pytest.mark.parametrize(("model", "seed"), cases("flows", 3, ["secir"]))
def test_secir_as_flows(model, seed, tmp_path):
    secir = with_written_out_initial_state(loaded(built_in_document(model, seed, dynamic=False), tmp_path))
    assert_same(as_flow_model(secir), secir)


def seir_as_flows(document, seir):
    """With a compartment for each recovered stage, since their risks of infection differ."""
    values, stages = document["parameters"], document["stages"]
    variants = document.get("variants", [{"name": ""}])
    immunity = document.get("immunity", {"protection": [1], "waning_rates": []})
    cross_immunity = document.get("cross_immunity", [[1]])
    season = {"scale": 0, "peak": 0} | (
        {"scale": 0.5726693, "peak": 20.09946} | document["season"] if "season" in document else {}
    )
    date = seir.start_date or datetime.date(2021, 1, 1)
    day = (date.timetuple().tm_yday - 1) * 365 / (365 + calendar.isleap(date.year))
    wave = f"(1 - {season['scale']} * (1 - cos(2 * pi * ({{}} + {day - season['peak']}) / 365)) / 2)"
    scale = values["overall_infection_risk"] * seir.run().malthusian_factor

    parts, flows, tables = {"susceptible": ["S"]}, [], {}
    for v, variant in enumerate(variants):
        suffix = f":{variant['name']}" if variant["name"] else ""
        recovered = [f"R{v}_{m}" for m in range(stages["recovered"])]
        course = {kind: f"{kind[0].upper()}{v}" for kind in ("exposed", "infectious") if stages[kind]}
        parts |= {kind + suffix: [name] for kind, name in course.items()} | {"recovered" + suffix: recovered}
        for (kind, name), target in zip(course.items(), [*course.values(), recovered[0]][1:], strict=True):
            flows.append(
                ef.Flow(name, target, stay_time=ef.PhaseType.erlang(stages[kind], values[f"time_{kind}"]))
            )
        waning = zip(itertools.pairwise(recovered), immunity["waning_rates"], strict=True)
        flows += [ef.Flow(*pair, rate) for pair, rate in waning]
        risk, since = variant.get("relative_infection_risk", 1), variant.get("introduction", -1)
        tables[f"risk{v}"] = ef.TimeTable({-2: 0, since: scale * risk})
        force = f"risk{v} * {wave.format('t')} / {wave.format(0)} * contact(I{v} / N)"
        risks = {"S": 1} | {
            f"R{u}_{m}": 1 - cross_immunity[u][v] * protection
            for u in range(len(variants))
            for m, protection in enumerate(immunity["protection"])
        }
        flows += [
            ef.Flow(name, next(iter(course.values())), f"{each} * {force}") for name, each in risks.items()
        ]

    names = list(itertools.chain(*parts.values()))
    structure = ef.Structure(names, flows, infected=[name for name in names if name[0] in "EI"])
    model = ef.FlowModel(structure, groups=seir.model.groups, contacts=seir.model.contacts, **tables)
    initial = {parts.get(name, [name])[0]: people for name, people in seir.initial.items()}
    return seir.replace(model=model, initial=initial), parts


@pytest.mark.parametrize(("model", "seed"), cases("flows", 4, ["seir"]))
def test_seir_as_flows(model, seed, tmp_path):
    document = built_in_document(model, seed, dynamic=False)
    seir = loaded(document, tmp_path)
    custom, parts = seir_as_flows(document, seir)
    assert_same(custom, seir, lambda result: result.sum_compartments(parts).values)


@pytest.mark.parametrize(("model", "seed"), cases("flows", 2, ["glct"]))
def test_glct_as_flows(model, seed, tmp_path):
    document = built_in_document(model, seed, groups=1, dynamic=False)
    glct = with_written_out_initial_state(loaded(document, tmp_path))
    values = {name: np.ravel(value)[0] for name, value in glct.parameters.items()}
    worsening = [1, 1 - values["recovered_per_infected_no_symptoms"], values["severe_per_infected_symptoms"]]
    worsening += [values["critical_per_severe"], values["deaths_per_critical"]]
    force = (
        "(1 + seasonality * cos(2 * pi * (start_day + t) / 365)) * transmission_probability_on_contact"
        " * contact((relative_transmission_no_symptoms * infected_no_symptoms"
        " + risk_of_infection_from_symptomatic * infected_symptoms) / (N - dead))"
    )
    flows = [ef.Flow("susceptible", "exposed", force)]
    for stage, worse, share in zip(STAGES, [*STAGES[1:], "dead"], worsening, strict=True):
        laws = np.ravel(document["stay_times"][stage])[0]
        for branch, target, probability in (("worsen", worse, share), ("recover", "recovered", 1 - share)):
            if probability:
                flows.append(
                    ef.Flow(stage, target, stay_time=laws.get(branch, laws), probability=probability)
                )
    names = glct.model.compartments
    structure = ef.Structure(names, flows, infected=STAGES)
    parameters = {name: values[name] for name in structure.parameter_names}
    custom = ef.FlowModel(structure, groups=glct.model.groups, contacts=glct.model.contacts, **parameters)
    assert_same(glct.replace(model=custom), glct)


def with_groups_in(order, document):
    def moved(value, key=""):
        if isinstance(value, dict):
            return {name: moved(each, name) for name, each in value.items()}
        if key in ("dampings", "thresholds"):
            return [moved(each) for each in value]
        if not isinstance(value, list) or key == "locations":
            return value
        if key.endswith("_doses"):
            return [moved(row) for row in value]
        return [moved(value[group]) if isinstance(value[group], list) else value[group] for group in order]

    by_group = ("groups", "contacts", "initial", "parameters", "dampings", "dynamic_npis", "vaccination")
    other = document | {key: moved(document[key], key) for key in by_group if key in document}
    if stays := document.get("stay_times"):
        other["stay_times"] = {
            name: moved(law) if isinstance(law, list) else law for name, law in stays.items()
        }
    return other


@pytest.mark.parametrize(("model", "seed"), cases("groups", 2))
def test_groups_in_another_order(model, seed, tmp_path):
    groups = 2 + seed % 8
    document, order = built_in_document(model, seed, groups=groups), np.roll(range(groups), 1)
    other = loaded(with_groups_in(order, document), tmp_path)
    assert_same(other, loaded(document, tmp_path), lambda result: result.values[:, np.argsort(order)])


@pytest.mark.parametrize(("model", "seed"), cases("dates", 2))
def test_days_or_dates_and_a_file_or_a_frame(model, seed, tmp_path):
    document = built_in_document(model, seed, close_dampings=False, uneven_times=False)
    document["parameters"].pop("start_day", None)
    first = datetime.date.fromisoformat(document["time"].setdefault("start_date", "2020-02-01"))
    for variant in document.get("variants", []):
        variant["introduction"] = int(variant.get("introduction", 0))
    expected = loaded(document, tmp_path)

    timed = [(each, "time") for each in document["dampings"]] + [(document["time"], "end")]
    for table, key in timed + [(each, "introduction") for each in document.get("variants", [])]:
        table[key] = str(first + datetime.timedelta(table[key]))
    groups = document["groups"]
    pd.Series(document["initial"]["total"], groups)[::-1].rename_axis("group").to_csv(
        tmp_path / "people.csv", header=["people"]
    )
    document["initial"]["total"] = {"file": "people.csv"}
    for name, location in document["contacts"].items():
        pd.DataFrame(location["baseline"], groups, groups)[::-1].to_csv(tmp_path / f"{name}.csv")
        location["baseline"] = f"{name}.csv"
    for name, doses in document.get("vaccination", {}).items():
        if name.endswith("_doses"):
            frame = pd.DataFrame(doses, pd.date_range(first, periods=len(doses), name="date"), groups)
            frame[groups[::-1]].to_csv(tmp_path / f"{name}.csv")
            document["vaccination"][name] = {"file": f"{name}.csv"}
    assert_same(loaded(document, tmp_path), expected)
