"""Every public name has a docstring in SciPy's manner, and the examples in them run."""

import doctest
import functools
import inspect
import re

import pytest
from numpydoc.docscrape import NumpyDocString

import epiflux as ef
from epiflux._inputs.phase_type.report import FitReport
from epiflux._models.flow.strata import Stratification
from released.interface import NEVER_BUILT, returned_classes

#: The main calls, which must show an example.
WITH_EXAMPLES = """
    Activities ContactMatrix Contacts Damping DynamicNpis Flow FlowModel Glct Immunity.fit Observed PhaseType
    PhaseType.fit Scenario Scenario.basic_reproduction_number Scenario.fit Scenario.forecast
    Scenario.log_likelihood Scenario.next_generation Scenario.run Scenario.run_ensemble Scenario.sensitivities
    Scenario.with_damping Scenario.with_reproduction_number Secir Secirvvs Seir Simulation Solver Strata
    Structure TimeSeries.select TimeSeries.sum_groups TimeTable load_scenario read_cases read_contact_matrix
    read_doses read_population simulate
""".split()  # noqa: SIM905


def public_objects():
    exported = {name: getattr(ef, name) for name in ef.__all__ if not name.startswith("_")}
    handed = {kind.__name__: kind for kind in (FitReport, Stratification)}
    for name, value in (exported | returned_classes() | handed).items():
        yield name, value
        for base in value.__mro__ if inspect.isclass(value) else ():
            for member in vars(base) if base.__module__.startswith("epiflux") else ():
                found = getattr(value, member, None)
                is_property = isinstance(found, property | functools.cached_property)
                if not member.startswith("_") and (
                    is_property or inspect.isfunction(found) or inspect.ismethod(found)
                ):
                    yield f"{name}.{member}", found


PUBLIC = dict(public_objects())


def names_in(section):
    return {name.strip("\\* ") for entry in section for name in (entry.name or entry.type).split(",")}


def arguments_of(name, value):
    is_class = inspect.isclass(value)
    if is_class and (name in NEVER_BUILT or name not in ef.__all__ or issubclass(value, Exception)):
        return []
    if not callable(value) or inspect.isbuiltin(value):
        return []
    arguments = list(inspect.signature(value).parameters)
    return (
        arguments[1:]
        if "." in name and inspect.isfunction(value) and arguments[0] in ("self", "scenario")
        else arguments
    )


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_says_what_goes_in_and_what_comes_out(name):
    value = PUBLIC[name]
    sections, arguments = NumpyDocString(inspect.cleandoc(value.__doc__ or "")), arguments_of(name, value)
    assert sections["Summary"]
    assert not re.search(r"^\s*(Args|Attributes):$", value.__doc__, re.MULTILINE)
    assert names_in(sections["Parameters"]) == set(arguments)
    assert all(entry.type and entry.desc for entry in sections["Parameters"])
    assert sections["Raises"] or not arguments
    if inspect.isfunction(value) or inspect.ismethod(value):
        assert sections["Returns"] or sections["Yields"] or value.__annotations__["return"] in ("None", None)
    assert sections["Examples"] or name not in WITH_EXAMPLES


def test_the_main_calls_exist():
    assert set(WITH_EXAMPLES) <= PUBLIC.keys()


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert attempted > failed == 0
