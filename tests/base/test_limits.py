"""Input beyond a limit is refused before memory is taken for it, and input within them never crashes."""

import os
import re
import subprocess
import sys

import pytest

from model_cases import CASES
from places import TESTS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")

PRELUDE = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import itertools, pathlib
import numpy as np, scipy.stats
import epiflux as ef
from model_cases import CASES

secir = CASES["secir"]
long = np.ones(10**5)
alternating = [ef.Damping(n % 2, time=n / 40) for n in range(2000)]
draws = {secir.transmission: scipy.stats.uniform(0, 0.1)}

def wide(groups, case=secir, **schedule):
    return case.scenario(ef.Contacts(np.eye(groups), **schedule), total=np.full(groups, 1e4))

def load(name, text="", size=0):
    with open(name, "w") as file:
        file.write(text)
        file.truncate(max(size, len(text)))
    return ef.read_population(name) if name.endswith("csv") else ef.load_scenario(name)

def attempt(code):
    try:
        eval(code)
    except (ef.InputError, MemoryError) as error:
        return f"{type(error).__name__}: {error}"
    return "no error"
"""

BEYOND = {
    **{f"CASES[{name!r}].build(groups=map(str, itertools.count()))": "2,?000" for name in CASES},
    "ef.Structure((f'c{n}' for n in itertools.count()), [])": "20,?000",
    "ef.Seir(stages={'recovered': 1000}, variants=[f'v{n}' for n in range(100)])": "20,000",
    "ef.Seir(stages={'recovered': 1000}, groups=list(map(str, range(2000))))": "2,000,000",
    "ef.PhaseType.erlang(10**9, mean=1)": "1,?000",
    "ef.Contacts({str(n): 1 for n in range(101)})": "100",
    "ef.Contacts(1, dampings=itertools.repeat(ef.Damping(0.1, time=1)))": "100,000",
    "wide(500, damping_ramp=50, dampings=alternating).run()": "ramps",
    "secir.scenario(end=1e8)": r"1e\+07|10,?000,?000",
    "secir.scenario().replace(step=1e-9)": "10,000,000",
    "wide(100).replace(end=2e6)": "8 GiB",
    "wide(100).replace(end=1e5).sensitivities([f'time_exposed[group {n}]' for n in range(100)])": "8 GiB",
    "secir.scenario().run_ensemble(draws, members=10**9)": r"1e\+08|100,?000,?000",
    "secir.scenario().run_ensemble(grid={'time_exposed': long, 'seasonality': long})": "100,000,000",
    "secir.scenario().run_ensemble(draws, members=10**6)": "8 GiB",
    "load('large.toml', size=2**32)": "64 MiB",
    "load('large.csv', size=2**32)": "256 MiB",
    "load('deep.json', '{\"a\":' * 10**6)": "32 deep",
    "load('deep.toml', 'a = ' + '[' * 10**6)": "32 deep",
    "load('dotted.toml', 'a.' * 10**6 + 'a = 1')": "32 deep",
}
TOO_MUCH_TOGETHER = [
    "wide(10).replace(end=8e6).run()",
]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """What each piece of code raises in a process that may have 2 GiB."""
    codes = [*BEYOND, *TOO_MUCH_TOGETHER]
    script = f"{PRELUDE}\nfor code in {codes!r}: print(ascii(attempt(code)))"
    path = os.pathsep.join([str(TESTS), *filter(None, [os.environ.get("PYTHONPATH")])])
    process = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path_factory.mktemp("limits"),
        env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert process.returncode == 0, process.stderr
    return dict(zip(codes, process.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("code", BEYOND)
def test_the_refusal_names_the_limit(outcomes, code):
    assert re.search(f"InputError: .*({BEYOND[code]})", outcomes[code]), outcomes[code]


@pytest.mark.parametrize("code", TOO_MUCH_TOGETHER)
def test_too_little_memory_is_an_error(outcomes, code):
    assert "memory" in outcomes[code].lower()
