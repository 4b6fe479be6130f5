"""Without matplotlib, a plot of a model or of its parts says what to install."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "drawn",
    [
        "ef.Seir(time_exposed=2, time_infectious=3, overall_infection_risk=0.5)",
        "ef.PhaseType.erlang(3, 6)",
        "ef.Immunity([1, 0], 0.1)",
    ],
)
def test_a_plot_names_the_missing_package(drawn):
    program = f"import sys; sys.modules['matplotlib'] = None; import epiflux as ef; {drawn}.plot()"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert run.stderr.endswith("plotting needs the package matplotlib: pip install matplotlib\n")
