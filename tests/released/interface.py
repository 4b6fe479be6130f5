"""The public interface as text. Run this file to write interface.txt again, after an addition.

A line is a name, with its parameters if it is called, or one argument of a command.
"""

import argparse
import contextlib
import functools
import importlib
import inspect
import re
from pathlib import Path

import epiflux as ef
from epiflux._cli import COMMANDS

LISTING = Path(__file__).with_name("interface.txt")
ASSIGNED = r"self\.(\w+)(?=(?:, self\.\w+)*(?:: [^=\n]+)? = )"
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__len__")
# Only epiflux itself calls these constructors.
NEVER_BUILT = ("Ensemble", "EnsembleSummary", "Fit", "Forecast", "Model", "NextGeneration")
# Users are handed these, though they never import them.
RETURNED = {
    "DiseaseFreeState": "_runs.state",
    "LogLikelihood": "_tasks.fitting.log_likelihood",
    "Measure": "_results.run",
    "RightHandSide": "_runs.right_hand_side",
    "Statistics": "_results.run",
}


def _call(name, function):
    """A line for the name, and one for each parameter: its position, if it has one, and its default."""
    yield f"{name}()"
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return
    for position, each in enumerate(each for each in parameters if each.name != "self"):
        label = {
            each.POSITIONAL_ONLY: f"{position}",
            each.POSITIONAL_OR_KEYWORD: f"{position}: {each.name}",
            each.VAR_POSITIONAL: "*",
            each.KEYWORD_ONLY: each.name,
            each.VAR_KEYWORD: "**",
        }[each.kind]
        is_variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if each.default is not each.empty:
            yield f"{name}({label} = {each.default!r})"
        else:
            yield f"{name}({label})" + ("" if is_variadic else " required")


def _members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("epiflux")]
    names = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    for function in (each for base in own for each in vars(base).values() if inspect.isfunction(each)):
        # Those that a dataclass or a named tuple makes have no source.
        with contextlib.suppress(OSError):
            names.update(re.findall(ASSIGNED, inspect.getsource(function)))
    for member in sorted(each for each in names if not each.startswith("_") or each in PROTOCOLS):
        value = getattr(kind, member, None)
        if inspect.isroutine(value) and not isinstance(value, functools.cached_property):
            yield from _call(f"{name}.{member}", value)
        else:
            yield f"{name}.{member}"


def returned_classes():
    return {name: getattr(importlib.import_module(f"epiflux.{at}"), name) for name, at in RETURNED.items()}


def _names():
    for name in sorted(ef.__all__):
        value = getattr(ef, name)
        yield from _call(name, value) if callable(value) and name not in NEVER_BUILT else [name]
        if inspect.isclass(value):
            yield from _members(name, value)
    for name, kind in returned_classes().items():
        yield from _members(name, kind)


def _commands():
    for command in sorted(COMMANDS):
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"epiflux._cli.{command}").add_arguments(parser)
        yield f"epiflux {command}()"
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"{positional.index(action)}: {action.metavar}"]:
                flag += " VALUE" if action.option_strings and action.nargs != 0 else ""
                is_required = action.required and action.nargs not in ("?", "*")
                yield f"epiflux {command}({flag})" + " required" * is_required
                yield from (f"epiflux {command}({flag}) may be {choice}" for choice in action.choices or ())


def interface():
    return [*_names(), *_commands()]


def breaks(released, present):
    """What would stop a program written for `released`: a line that is gone, or a new required parameter."""
    kept = set(present)
    # A parameter that gains a default breaks nothing.
    kept |= {line.partition(" = ")[0] + ") required" for line in present if " = " in line}
    kept |= {f"{line} required" for line in present}
    old = set(released)
    demanded = [line for line in present if line.endswith(" required") and line not in old]
    return [f"gone: {line}" for line in released if line not in kept] + [
        f"new: {line}" for line in demanded if line.partition("(")[0] + "()" in old
    ]


if __name__ == "__main__":
    LISTING.write_text("\n".join(interface()) + "\n", encoding="utf-8")
