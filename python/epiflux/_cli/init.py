"""`epiflux init`.

A model's template lies beside its module. It has the groups 0-19, 20-64 and 65+, `$total` for the value of
`initial.total` and `$contacts` for the contact tables, whose locations are home, school, work and other.
"""

from __future__ import annotations

import argparse
import json
import string
from pathlib import Path

from epiflux._base.errors import InputError
from epiflux._base.files import as_path, write_text
from epiflux._cli import common
from epiflux._models.catalogue import TEMPLATES

_ILLUSTRATIVE = {
    "total": "[200_000, 600_000, 200_000]  # illustrative",
    "contacts": """\
# Illustrative contacts a day of one person of the row's group with people of the column's group.
# A baseline may also be a file, like "home.csv".
[contacts]
home.baseline = [[1.5, 1.8, 0.1], [0.6, 1.4, 0.2], [0.1, 0.6, 0.9]]
school.baseline = [[5.0, 0.6, 0.0], [0.2, 0.1, 0.0], [0.0, 0.0, 0.0]]
work.baseline = [[0.1, 0.3, 0.0], [0.1, 4.0, 0.1], [0.0, 0.3, 0.1]]
other.baseline = [[2.5, 1.5, 0.3], [0.5, 3.0, 0.5], [0.3, 1.5, 1.5]]""",
}


def _for_country(country: str) -> dict[str, str]:
    name = json.dumps(country, ensure_ascii=False)
    return {
        "total": f"{{ country = {name} }}  # UN World Population Prospects 2024",
        "contacts": "# Contacts at home, school, work and other places, from Prem et al. (2021, 2017).\n"
        f"[contacts]\ncountry = {name}",
    }


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", type=str.lower, choices=list(TEMPLATES), help=", ".join(TEMPLATES)
    )
    parser.add_argument(
        "--country", metavar="NAME", help="use its contacts and population, like Kenya or KEN"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="MODEL.toml by default; - prints it")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def template(model: str, country: str | None = None) -> str:
    """The text of a model's commented scenario."""
    parts = _ILLUSTRATIVE if country is None else _for_country(country)
    return string.Template(TEMPLATES[model].read_text(encoding="utf-8")).safe_substitute(parts)


def main(arguments: argparse.Namespace) -> None:
    from epiflux._api.scenario import Scenario
    from epiflux._documents.reading import read_document
    from epiflux._documents.syntax import parse

    file = f"{arguments.model}.toml" if arguments.output is None else arguments.output
    common.check_outputs({"--output": file})
    if file != common.STANDARD_OUTPUT:
        if as_path(file).suffix.lower() == ".json":
            raise InputError(
                f"--output is {file}, but the scenario is TOML, for its comments; end it in .toml"
            )
        if as_path(file).is_file() and not arguments.force:
            raise InputError(f"{file} exists already; name another with -o, or replace it with --force")
    text = template(arguments.model, arguments.country)
    # An unknown country is refused now, not when the file is run.
    read_document(parse(text, "template.toml"), Path(), Scenario)
    with write_text(common.destination(file)) as output:
        output.write(text)
    if file != common.STANDARD_OUTPUT:
        print(f"Wrote {file}. Try: epiflux run {file} -o run.csv", file=common.report_stream(file))
