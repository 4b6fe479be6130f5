import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import epiflux as ef
from epiflux._cli import COMMANDS, main
from epiflux._models.catalogue import TEMPLATES
from small_secir import INFECTIOUS_DAYS, MATRIX, document, scenario


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(document())


def write(content):
    Path("case.json").write_text(json.dumps(content))


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_run_writes_what_python_gives(capsys):
    assert main(["run", "case.json", "-o", "out.csv", "--flows", "flows.csv", "--plot", "out.png"]) == 0
    expected = scenario().run(flows=True)
    assert ef.TimeSeries.read_csv("out.csv") == expected
    assert ef.TimeSeries.read_csv("flows.csv") == expected.flows
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    summary = capsys.readouterr().out
    assert f"R0 = {0.04 * INFECTIOUS_DAYS * max(np.linalg.eigvals(MATRIX)):.4g}" in summary
    assert f"{expected['recovered'][-1].sum():,.0f}" in summary


def test_tolerances_override_the_file_and_keep_its_other_settings():
    write(document(solver={"rel_tol": 1e-2, "dt": 0.003}))
    assert main(["run", "case.json", "-o", "out.csv", "--rel-tol", "1e-9", "--abs-tol", "1e-8"]) == 0
    expected = scenario(solver=ef.Solver(rel_tol=1e-9, abs_tol=1e-8, dt=0.003)).run()
    assert ef.TimeSeries.read_csv("out.csv") == expected


def test_the_summary_lists_measures_by_date(capsys):
    rule = {
        "duration": 90,
        "indicator": "exposed",
        "thresholds": [{"value": 5, "dampings": [{"value": 0.1}]}],
    }
    write(document(time={"end": 60, "start_date": "2021-01-01"}, dynamic_npis=rule))
    assert main(["run", "case.json"]) == 0
    assert "above 5: 2021-01-01 to 2021-04-01" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_csv_on_the_standard_output_is_not_mixed_with_the_summary(name):
    done = subprocess.run(
        [sys.executable, "-m", "epiflux", "run", "case.json", "-o", name], capture_output=True
    )
    Path("piped.csv").write_bytes(done.stdout)
    assert ef.TimeSeries.read_csv("piped.csv") == scenario().run()
    assert b"R0" in done.stderr


def test_a_plot_on_the_standard_output_is_not_mixed_with_the_summary():
    command = [sys.executable, "-m", "epiflux", "run", "case.json", "--plot", "/dev/stdout"]
    done = subprocess.run(command, capture_output=True, check=True)
    assert done.stdout.startswith(b"\x89PNG")
    assert done.stdout[-8:-4] == b"IEND"
    assert b"R0" in done.stderr


def test_a_reader_that_stops_early_causes_no_message():
    write(document(time={"end": 5000}))
    command = [sys.executable, "-m", "epiflux", "run", "case.json", "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"time,group")
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--flows", "missing/flows.csv"], "does not exist"),
        (["--flows", "./out.csv"], "the same file as --output"),
        (["--flows", "case.json"], "the same file as the input"),
        (["--flows", "matrix.txt"], "the same file as the input"),
        (["--plot", "out.xyz"], "must end in"),
        (["--rel-tol", "nan"], "rel_tol is nan"),
    ],
)
def test_bad_options_stop_before_anything_is_written(capsys, options, message):
    Path("matrix.txt").write_text("9 2\n1 6\n")
    write(document(contacts={"all": {"baseline": "matrix.txt"}}))
    before = files()
    assert main(["run", "case.json", "-o", "out.csv", *options]) == 2
    assert message in capsys.readouterr().err
    assert files() == before


@pytest.mark.parametrize(
    ("tables", "status", "message"),
    [
        ({"initial": {"exposed": -5}}, 2, "case.json: initial.exposed is -5"),
        ({"solver": {"max_steps": 2}}, 1, "max_steps"),
    ],
)
def test_a_failure_is_one_line_and_leaves_the_output_as_it_was(capsys, tables, status, message):
    write(document(**tables))
    Path("out.csv").write_text("earlier")
    assert main(["run", "case.json", "-o", "out.csv"]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert Path("out.csv").read_text() == "earlier"


@pytest.mark.parametrize("model", TEMPLATES)
@pytest.mark.parametrize("country", [None, "Kenya"])
def test_init_writes_a_scenario_that_runs(model, country):
    assert main(["init", model, *(["--country", country] if country else [])]) == 0
    assert main(["run", f"{model}.toml", "-o", "run.csv"]) == 0
    people = ef.country_population(country).sum() if country else 1e6
    assert ef.TimeSeries.read_csv("run.csv").values[0].sum() == pytest.approx(people)


def test_init_overwrites_only_when_told_and_checks_the_country():
    Path("secir.toml").write_text("mine")
    before = files()
    assert main(["init", "secir"]) == 2
    assert main(["init", "secir", "--force", "--country", 'Atlantis"\n']) == 2
    assert files() == before
    assert main(["init", "secir", "--force"]) == 0
    assert ef.load_scenario("secir.toml").end == 240


def test_the_schema_has_every_model(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(text := capsys.readouterr().out)
    assert '"null"' not in text
    tables = [schema["$defs"][each["$ref"].rpartition("/")[2]] for each in schema["oneOf"]]
    assert [table["properties"]["model"]["const"] for table in tables] == list(TEMPLATES)
    assert all(table["additionalProperties"] is False for table in tables)


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"usage: epiflux {command}" in capsys.readouterr().out


def test_version_and_no_command(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith(f"epiflux {ef.__version__}")
    with pytest.raises(SystemExit, match="2"):
        main([])


@pytest.mark.parametrize("name", ["flows.xlsx", "flows.csv.gz", "flows.PNG"])
def test_text_is_not_written_under_another_formats_name(name, capsys):
    before = files()
    assert main(["run", "case.json", "-o", "out.csv", "--flows", name]) == 2
    assert "plain text" in capsys.readouterr().err
    with pytest.raises(ef.InputError, match="plain text"):
        scenario().run().to_csv(name)
    assert files() == before


def test_init_takes_a_model_in_capitals():
    assert main(["init", "SECIR"]) == 0
    assert isinstance(ef.load_scenario("secir.toml").model, ef.Secir)
