"""What the tasks say when a package is missing, and that they leave a slow one unloaded."""

import subprocess
import sys

import pytest

SETUP = """
import pandas as pd
import epiflux as ef
model = ef.Seir(time_exposed=3, time_infectious=4, overall_infection_risk=0.3)
scenario = ef.Scenario(model, {"total": 1e6, "infectious": 100}, end=30)
data = pd.Series(scenario.run()["infectious"][:, 0])
"""
RESULTS = {
    "ensemble": "scenario.run_ensemble({'time_exposed': [2, 3]})",
    "fit": "scenario.fit({'infectious': data}, {'time_exposed': (1, 9)}, starts=1)",
    "forecast": "scenario.forecast(data)",
}


def run(*lines):
    return subprocess.run([sys.executable, "-c", "\n".join(["import sys", *lines])], capture_output=True)


@pytest.mark.parametrize("task", RESULTS)
def test_a_plot_names_the_missing_package(task):
    last = run("sys.modules['matplotlib'] = None", SETUP, f"{RESULTS[task]}.plot()").stderr.splitlines()[-1]
    assert last.endswith(
        b"MissingPackageError: plotting needs the package matplotlib: pip install matplotlib"
    )


def test_a_fit_from_one_start_does_not_load_the_samplers():
    assert run(SETUP, RESULTS["fit"], "print('scipy.stats' in sys.modules)").stdout.split() == [b"False"]
