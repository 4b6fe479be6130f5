"""The files and countries that a scenario names in place of numbers."""

from __future__ import annotations

import datetime
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from epiflux._base.checks import check_keys, index_of, show
from epiflux._base.errors import InputError, inside
from epiflux._readers.contact_reader import read_contact_matrix
from epiflux._readers.countries import country_contacts, country_population
from epiflux._readers.matrix import ContactMatrix
from epiflux._readers.numbers import is_number
from epiflux._readers.population_reader import read_population

_Read = TypeVar("_Read")


class Sources:
    """Reads what a scenario names, relative to its own file and for its groups."""

    def __init__(self, folder: Path, groups: tuple[str, ...], start_date: datetime.date | None) -> None:
        self.folder, self.groups, self.start_date = folder, groups, start_date
        #: The files read so far, which a command must not overwrite.
        self.files: list[Path] = []
        self._countries: dict[str, dict[str, ContactMatrix]] = {}

    def _has(self, value: object, key: str) -> bool:
        # A group may itself be called "file" or "country".
        return isinstance(value, Mapping) and key in value and set(value) != set(self.groups)

    def is_file(self, value: object) -> bool:
        """Whether a value is a file's name, or a table with `file` and a reader's options."""
        return isinstance(value, str) or self._has(value, "file")

    def path(self, name: object, where: str) -> Path:
        """Where a named file lies."""
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise InputError(f"{where} is {show(name)}; it must be the name of a file")
        if is_number(name):
            raise InputError(
                f"{where} is {show(name)}, which would name a file; write a number without quotes"
            )
        # A scenario written on Windows also runs elsewhere.
        path = Path(name.replace("\\", "/"))
        self.files.append(path if name.startswith(("~/", "~\\")) else self.folder / path)
        return self.files[-1]

    def read(self, reader: Callable[..., _Read], value: Any, where: str, **fixed: Any) -> _Read:
        """Call one of the table readers on a file's name, or on a table with `file` and its options.

        `fixed` holds the options that the table cannot set; `groups` is the scenario's by default.
        """
        table = value if isinstance(value, Mapping) else {"file": value}
        fixed = {"groups": self.groups} | fixed
        allowed = [name for name in list(inspect.signature(reader).parameters)[1:] if name not in fixed]
        check_keys(table, where, ["file"], allowed)
        options = {key: entry for key, entry in table.items() if key != "file"}
        if "population" in options:
            options["population"] = self.population(
                options["population"], f"{where}.population", regroup=False
            )
        path = self.path(table["file"], where)
        with inside(where):
            return reader(path, **options, **fixed)

    def country_contacts(self, table: Mapping[str, Any], where: str) -> dict[str, ContactMatrix]:
        """The matrices of all locations for a table with `country` and perhaps `year`."""
        options = {key: table[key] for key in ("country", "year") if key in table}
        if (key := repr(options)) not in self._countries:
            with inside(where):
                self._countries[key] = country_contacts(groups=self.groups, **options)
        return self._countries[key]

    def matrix(self, value: Any, where: str, location: str | None = None) -> Any:
        """Numbers as they are, a file's matrix, or a country's: by default that of the same location."""
        if self._has(value, "country"):
            check_keys(value, where, ["country"], ["year", "location"])
            matrices, location = self.country_contacts(value, where), value.get("location", location)
            position = index_of("location", location, list(matrices), where=f"{where}.location")
            return list(matrices.values())[position]
        return self.read(read_contact_matrix, value, where) if self.is_file(value) else value

    def population(self, value: Any, where: str, *, regroup: bool = True) -> Any:
        """Numbers as they are, or a file's or a country's people: in their own bands unless `regroup`."""
        groups = self.groups if regroup else None
        if self._has(value, "country"):
            check_keys(value, where, ["country"], ["year"])
            with inside(where):
                return country_population(groups=groups, **value)
        return self.read(read_population, value, where, groups=groups) if self.is_file(value) else value
