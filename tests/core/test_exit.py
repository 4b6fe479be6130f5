"""Python can exit while a daemon thread is in the core."""

import subprocess
import sys

import pytest

PROGRAM = """
import threading, time
import epiflux as ef

def scenario(end, **options):
    model = ef.Seir(contacts=9, time_exposed=2, time_infectious=4, overall_infection_risk=0.05, **options)
    return ef.Scenario(model, dict(total=1e6, exposed=9), end=end, step=end, solver=ef.Solver("rk4", dt=1e-3))

def work():
    while True:
        {call}

class Last:
    # It keeps the exit going until the threads have asked for the GIL, and uses the core meanwhile.
    # By then Python has emptied the package's modules, so it calls the core directly.
    def __del__(self, sleep=time.sleep, short=scenario(1)._prepared):
        sleep(0.25)
        print(len(short.problem.run(short.outputs)[0]))

scenario(1).run_ensemble({{"time_exposed": [2, 3]}})
time.last = Last()
threading.Thread(target=work, daemon=True).start()
time.sleep(0.1)
"""


@pytest.mark.parametrize(
    "call",
    [
        "scenario(9).run()",
        "scenario(900).run_ensemble({'time_exposed': [2] * 99}, threads=2)",
        "scenario(900, infectious_forcing=lambda t, people: time.sleep(0.001) or people).run()",
    ],
)
def test_the_exit_is_clean(call):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(call=call)], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")
