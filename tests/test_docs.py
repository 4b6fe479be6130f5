"""The manual's code runs, its links lead somewhere, and the examples work as their headers say."""

import itertools
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import epiflux as ef
from epiflux._cli import main
from places import EXAMPLES, ROOT
from reference.accuracy import DEFAULT_LIMIT, peak_error

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """Each block, behind as many empty lines as make a traceback name its line in the page."""
    text = page.read_text(encoding="utf-8")
    found = (match for match in FENCE.finditer(text) if match[1] == language)
    return ["\n" * text.count("\n", 0, match.start(2)) + match[2] for match in found]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=lambda path: path.name)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@each("page", [page for page in PAGES if blocks(page, "python")])
def test_a_pages_python_runs(page):
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


@each("page", [page for page in PAGES if blocks(page, "toml")])
def test_a_pages_toml_parses_and_whole_scenarios_run(page):
    for block in blocks(page, "toml"):
        if {"format", "model"} <= tomllib.loads(block).keys():
            Path("page.toml").write_text(block, encoding="utf-8")
            assert np.isfinite(ef.load_scenario("page.toml").run().values).all()


@each("page", PAGES)
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


@each("file", sorted(EXAMPLES.glob("*.toml")))
def test_an_example_scenario_runs_and_so_do_the_commands_in_its_header(file):
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    scenario = ef.load_scenario(file.name)
    tight = scenario.replace(solver=ef.Solver(rel_tol=1e-10, abs_tol=1e-10))
    assert peak_error(scenario.run().values, tight.run().values) < DEFAULT_LIMIT
    commands = re.findall(r"^# +epiflux (.*)$", file.read_text(encoding="utf-8"), re.MULTILINE)
    assert commands
    for words in map(shlex.split, commands):
        assert main(words) == 0
        for flag, value in itertools.pairwise(words):
            if flag in ("-o", "--plot"):
                assert Path(value).stat().st_size


@each("script", sorted(EXAMPLES.glob("*.py")))
def test_an_example_script_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_the_two_regions_keep_their_people_and_reach_the_final_size():
    names = runpy.run_path(str(EXAMPLES / "two_regions.py"))
    states = [names[region].state for region in ("city", "town")]
    assert sum(sum(state.values()) for state in states) == pytest.approx(500_000, abs=1e-4)
    # Both have R0 = 10 * 0.04 * (2 + 5), and the share z that is ever infected solves z = 1 - exp(-R0 z).
    for state in states:
        share = state["recovered"] / sum(state.values())
        assert share == pytest.approx(1 - np.exp(-2.8 * share), abs=0.01)
        assert share > 0.5
