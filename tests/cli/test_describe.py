import pytest

import epiflux as ef
from epiflux._cli import main
from places import EXAMPLES


@pytest.mark.parametrize("name", ["sir", "seirs_by_age", "host_vector", "secir", "secirvvs", "glct", "seir"])
def test_every_model_is_described_and_drawn(name, tmp_path, capsys):
    file = EXAMPLES / f"{name}.toml"
    assert main(["describe", str(file), "--plot", str(tmp_path / "diagram.svg")]) == 0
    scenario, text = ef.load_scenario(file), capsys.readouterr().out
    assert f"R0 = {scenario.basic_reproduction_number():.4g}\n" in text
    drawing = (tmp_path / "diagram.svg").read_text()
    for compartment in scenario.model.compartments:
        assert f"\n  {compartment} " in text
        assert f"<!-- {compartment[:4]}" in drawing


def test_sir_in_full(capsys):
    main(["describe", str(EXAMPLES / "sir.toml")])
    text = capsys.readouterr().out
    for line in (
        "S -> I  beta * I / N",
        "R0 = 4",
        "1.2 a day, doubling in 0.5776 days",
        "S = 800",
        "not unique",
    ):
        assert line in text


def test_a_model_without_r0_is_still_described(tmp_path, capsys):
    file = tmp_path / "s.toml"
    file.write_text((EXAMPLES / "sir.toml").read_text().replace('infected = ["I"]', ""))
    assert main(["describe", str(file)]) == 0
    assert "R0 is not defined: the model names no infected" in capsys.readouterr().out


def test_a_bad_expression_is_pointed_at(tmp_path, capsys):
    file = tmp_path / "s.toml"
    file.write_text((EXAMPLES / "sir.toml").read_text().replace("beta * I", "bta * I"))
    assert main(["describe", str(file)]) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in ("s.toml", "S->I", "did you mean 'beta'", "^^^"))


def test_the_template_runs(tmp_path, capsys):
    file = str(tmp_path / "custom.toml")
    assert main(["init", "custom", "-o", file]) == main(["run", file]) == 0
    assert "admissions" in capsys.readouterr().out
