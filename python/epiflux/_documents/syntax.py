"""Between the text of a TOML or JSON file and plain data."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import show
from epiflux._base.errors import InputError

_TOO_DEEP = f"tables and lists are nested more than {limits.NESTING} deep, which is the limit"
# tomllib's time and memory grow with the square of the parts in a dotted key.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.NESTING + 1}}}", re.MULTILINE)


def key_path(steps: Sequence[str | int]) -> str:
    """A place in a document, like `dampings[2].value`."""
    parts = (f"[{step}]" if isinstance(step, int) else f".{step[:80]}" for step in steps)
    return "".join(parts).removeprefix(".")


def joined_names(
    table: Mapping[str, Any], where: str, own_keys: Collection[str], prefix: str = ""
) -> dict[str, Any]:
    """TOML nests an unquoted `initial.exposed`. Join it again, down to a table with one of `own_keys`."""
    found: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        is_nested = isinstance(value, Mapping) and value and not value.keys() & own_keys
        entries = joined_names(value, where, own_keys, f"{name}.") if is_nested else {name: value}
        if twice := found.keys() & entries.keys():
            raise InputError(f"{where} names {show(min(twice))} twice; keep one")
        found |= entries
    return found


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {show(key)} is given twice, as {show(table[key])} and {show(value)}")
        table[key] = value
    return table


def _check_text(text: str, path: Sequence[str | int]) -> None:
    if not text.isascii() and re.search("[\ud800-\udfff]", text):
        raise InputError(f"{key_path(path) or 'the document'} holds {text[:80]!a}, which is not valid text")


def _check_values(value: object, path: tuple[str | int, ...]) -> None:
    if isinstance(value, dict | list):
        if len(path) >= limits.NESTING:
            raise InputError(f"{key_path(path[:3])}: {_TOO_DEEP}")
        for step, entry in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(step, str):
                _check_text(step, path)
            if type(entry) not in (int, float) or entry != entry:
                _check_values(entry, (*path, step))
    elif value is None:
        raise InputError(f"{key_path(path)} is null; give a value, or leave it out")
    elif isinstance(value, str):
        _check_text(value, path)
    elif value != value:
        raise InputError(f"{key_path(path)} is nan; it must be a number")


def _parsed_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_distinct)
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 20, 0) : error.pos + 20]
        raise InputError(
            f"not valid JSON: {error.msg} (at line {error.lineno}, column {error.colno}), near {near!r}"
        ) from None


def _parsed_toml(text: str) -> object:
    if _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f": {show(text.split(chr(10))[int(place[1]) - 1].strip())}" if place else ""
        raise InputError(f"not valid TOML: {str(error)[:300]}{line}") from None


def parse(text: str, name: str) -> dict[str, Any]:
    """The document in a file's text. A TOML file cannot start with a brace, so that tells the two apart."""
    if not text.strip():
        raise InputError("the file is empty; `epiflux init secir` writes a scenario to start from")
    is_json = text.lstrip().startswith("{") or Path(name).suffix.lower() == ".json"
    try:
        document = _parsed_json(text) if is_json else _parsed_toml(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        # Python refuses to read an integer of thousands of digits.
        raise InputError("it holds a number with too many digits") from None
    if not isinstance(document, dict):
        raise InputError(f"the document is {show(document)}; it must be a table with format, model and more")
    _check_values(document, ())
    return document


def plain(value: Any) -> Any:
    """Dicts and lists in place of mappings, tuples and arrays, without the keys whose value is None."""
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _is_flat(value: object) -> bool:
    if isinstance(value, list):
        return not any(isinstance(entry, dict | list) for entry in value)
    return not isinstance(value, dict)


def as_json(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and each row of a matrix."""
    if _is_flat(value) or not value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=lambda date: date.isoformat())
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{as_json(key)}: {as_json(entry, inner)}" for key, entry in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + as_json(entry, inner) for entry in value) + f"\n{indent}]"


def as_toml(document: Mapping[str, Any]) -> str:
    """TOML with a line for each list of numbers."""
    import tomli_w

    # tomli_w gives every number a line of its own. Text in quotes has no line breaks, so it cannot match.
    numbers = re.compile(r"\[\n(?: +[-+.\w]+,\n)+ *\]")
    return numbers.sub(lambda found: f"[{' '.join(found[0][1:-1].split())[:-1]}]", tomli_w.dumps(document))
