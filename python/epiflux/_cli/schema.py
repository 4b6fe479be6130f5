"""`epiflux schema`."""

from __future__ import annotations

import argparse
import json

from epiflux._base.files import write_text
from epiflux._cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help="write it instead of printing it")
    parser.set_defaults(output=common.STANDARD_OUTPUT)


def main(arguments: argparse.Namespace) -> None:
    from epiflux._documents.schema import json_schema

    with write_text(common.destination(arguments.output)) as output:
        output.write(json.dumps(json_schema(), indent=2) + "\n")
