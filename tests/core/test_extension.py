"""The compiled core: its instruction sets, its threads, and its type stub."""

import ast
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import epiflux as ef
from epiflux import _core
from model_cases import CASES
from places import TESTS

# 19 groups and 11 members fill no vector register evenly, and 19 groups take the ensemble's other path.
WORK = """
import sys
import numpy as np
import epiflux as ef
from model_cases import CASES

found = {"set": ef.instruction_set()}
for name, case in CASES.items():
    wide = case.scenario(np.random.default_rng(0).uniform(0, 1, (19, 19)), total=np.linspace(1e4, 1e5, 19))
    for scenario in (case.eventful(), wide):
        key = f"{name}, {len(scenario.model.groups)} groups"
        found[f"{key}: run"] = scenario.run().values
        members = {case.transmission: np.linspace(0.03, 0.07, 11)}
        found[f"{key}: ensemble"] = scenario.run_ensemble(members).values
        for parameter, derivative in scenario.sensitivities([case.transmission, case.latency]).items():
            found[f"{key}: by {parameter}"] = derivative.values
np.savez(sys.argv[1], **found)
"""


def python(instruction_set, *words):
    path = os.pathsep.join([str(TESTS), *filter(None, [os.environ.get("PYTHONPATH")])])
    environment = os.environ | {"EPIFLUX_ISA": instruction_set, "PYTHONPATH": path}
    return subprocess.run(
        [sys.executable, *words], env=environment, capture_output=True, text=True, timeout=120
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    for name in _core.instruction_sets():
        process = python(name, "-c", WORK, folder / name)
        assert process.returncode == 0, process.stderr
    return {name: dict(np.load(folder / f"{name}.npz")) for name in _core.instruction_sets()}


@pytest.mark.parametrize("name", _core.instruction_sets()[1:])
def test_an_instruction_set_gives_the_baselines_results(results, name):
    assert (results["baseline"]["set"], results[name]["set"]) == ("baseline", name)
    for key in results[name].keys() - {"set"}:
        expected = results["baseline"][key]
        tolerance = 1e-8 * np.abs(expected).max()
        np.testing.assert_allclose(results[name][key], expected, 0, tolerance, equal_nan=False, err_msg=key)


@pytest.mark.parametrize("words", [["--version"], ["run", TESTS / "released" / "secir.toml"]])
def test_an_unknown_instruction_set_is_refused(words):
    process = python("avx1024", "-m", "epiflux", *words)
    assert process.returncode == 2
    assert all(word in process.stderr for word in ("EPIFLUX_ISA", "avx1024", "baseline"))
    assert "Traceback" not in process.stderr


@pytest.mark.parametrize("call", ["run", "run_members", "sensitivities"])
@pytest.mark.parametrize("name", CASES)
def test_other_threads_go_on_during_a_call(name, call):
    scenario = CASES[name].scenario().replace(solver=ef.Solver(method="rk4", dt=2e-3))
    problem, outputs = scenario._prepared.problem, scenario._prepared.outputs
    position = scenario._prepared.layout.parameters.index(CASES[name].transmission)
    variation = _core.Variation([problem.input_range("parameter", position)[0]], [0], [1.0])
    values = np.array([[0.05]])
    work = {
        "run": lambda: problem.run(outputs),
        "run_members": lambda: problem.run_members(outputs, variation, values, threads=1),
        "sensitivities": lambda: problem.sensitivities(outputs, variation),
    }[call]
    may_go, has_gone = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: may_go.wait() and has_gone.set())
    interval = sys.getswitchinterval()
    # Python then never takes the GIL from this thread: the other moves only if the core lets go of it.
    sys.setswitchinterval(1000)
    try:
        thread.start()
        may_go.set()
        assert any(work() and has_gone.is_set() for _ in range(100))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def declared(body):
    names = [node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    return public(names + [node.target.id for node in body if isinstance(node, ast.AnnAssign)])


def public(names):
    return {name for name in names if not name.startswith("_")}


def test_the_stub_has_the_extensions_names():
    stub = ast.parse(Path(ef.__file__).with_name("_core.pyi").read_text(encoding="utf-8")).body
    assert declared(stub) == public(vars(_core))
    for kind in (node for node in stub if isinstance(node, ast.ClassDef)):
        assert declared(kind.body) == public(vars(getattr(_core, kind.name))), kind.name
