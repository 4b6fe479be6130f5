"""The readers' options reach the commands through the scenario file. All numbers are illustrative."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epiflux as ef
from epiflux._cli import main
from places import EXAMPLES

DAILY = pd.Series(np.arange(20, 48), pd.date_range("2030-01-07", periods=28, name="date"), name="cases")
ONE_GROUP = """format = 1
model = "seir"
time = { start_date = 2030-01-01, end = 100 }
parameters = { time_exposed = 2, time_infectious = 4, overall_infection_risk = 0.3 }
initial = { total = 1e6 }
contacts.all.baseline = [[1]]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DAILY.to_csv("plain.csv")
    pd.DataFrame({"cases": DAILY, "running": DAILY.cumsum(), "deaths": 1}).to_csv("several.csv")
    pd.DataFrame({"onset": DAILY.index.repeat(DAILY), "age": 40}).to_csv("people.csv", index=False)
    places = pd.DataFrame({"north": DAILY, "south": 2 * DAILY}, index=DAILY.index)
    places.set_axis(DAILY.index.date).T.to_csv("along.csv", index_label="place")


def forecast(file, options="", *flags):
    Path("seir.toml").write_text(f"{ONE_GROUP}[forecast.cases]\n{options}")
    return main(["forecast", "seir.toml", file, "--days", "2", "-o", f"from_{file}", *flags])


@pytest.mark.parametrize(
    ("file", "named", "options", "flags"),
    [
        ("several.csv", "with value", "", ["--value", "cases"]),
        ("people.csv", "line_list=true", "line_list = true", []),
        ("along.csv", "with where", 'where = { place = "north" }', []),
    ],
)
def test_a_forecast_names_the_remedy_and_takes_it(capsys, file, named, options, flags):
    assert forecast(file) != 0
    message = capsys.readouterr().err
    assert named in message
    assert "[forecast.cases]" in message
    assert forecast(file, options, *flags) == forecast("plain.csv") == 0
    assert Path(f"from_{file}").read_text() == Path("from_plain.csv").read_text()
    assert capsys.readouterr().err == ""


def test_python_says_where_the_option_goes():
    Path("seir.toml").write_text(ONE_GROUP)
    with pytest.raises(ef.InputError, match=r"with value.*go to read_cases"):
        ef.load_scenario("seir.toml").forecast("several.csv")


def fit(file, **reading):
    document = tomllib.loads((EXAMPLES / "fit.toml").read_text())
    observed = {"cases": {"output": "E->I", "read": reading}}
    document["fit"] = {"parameters": {"beta": [0.1, 2]}, "observed": observed, "starts": 1}
    document["fit"]["likelihood"] = "negative_binomial"
    Path("fit.json").write_text(json.dumps(document, default=str))
    return main(["fit", "fit.json", file, "--intervals", "normal", "--estimates", f"from_{file}"])


@pytest.mark.filterwarnings("ignore::epiflux.EpifluxWarning")
def test_a_fit_takes_weeks_line_lists_and_dates_along_the_header(capsys):
    Path("dated.csv").write_text("date,n\n2030-01-13,30\n2030-01-20,70\n2030-01-27,190\n")
    Path("weeks.csv").write_text("year,week,n\n2030,3,30\n2030,4,70\n2030,5,190\n")
    assert fit("weeks.csv") != 0
    assert "[fit.observed.cases.read]" in capsys.readouterr().err
    assert fit("plain.csv") == fit("dated.csv") == 0
    for file, options, same in [
        ("weeks.csv", {"weeks": "cdc"}, "dated.csv"),
        ("people.csv", {"line_list": True, "groups": ["all"]}, "plain.csv"),
        ("along.csv", {"where": {"place": "north"}}, "plain.csv"),
    ]:
        assert fit(file, **options) == 0
        assert Path(f"from_{file}").read_text() == Path(f"from_{same}").read_text()


def test_a_scenario_takes_doses_by_week_and_by_person():
    def run(**vaccination):
        document = tomllib.loads((EXAMPLES / "secirvvs.toml").read_text()) | {"vaccination": vaccination}
        del document["parameters"]["vaccination_gap"]
        Path("doses.json").write_text(json.dumps(document, default=str))
        return ef.load_scenario("doses.json").run()

    # The scenario starts on Wednesday, 1 January 2031, and the second ISO week five days later.
    Path("first.csv").write_text("age,2031-02,2031-03\n20-64,700,0\n65+,0,900\n")
    Path("second.csv").write_text("given,age\n2031-01-08,30\n2031-01-08,50\n2031-01-20,70\n")
    first, second = np.zeros((2, 20, 3))
    first[5, 1], first[12, 2], second[7, 1], second[19, 2] = 700, 900, 2, 1
    from_files = run(
        first_doses={"file": "first.csv", "weeks": "iso"},
        second_doses={"file": "second.csv", "line_list": True},
    )
    from_lists = run(first_doses=first.tolist(), second_doses=second.tolist())
    np.testing.assert_allclose(from_files, from_lists, rtol=1e-4, atol=1e-3)
