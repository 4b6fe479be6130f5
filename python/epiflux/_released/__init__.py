"""Opening the pickles of earlier releases, which name each class and function by the module that it was in.

Python asks the finder here for any module that does not exist, and it stands in for those that are `_GONE`.
"""

import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Modules, and folders with all their modules.
_GONE = """
    _analysis _checks _contacts _documents.loading _ensemble _errors _factors _files _fitting _forecast
    _installation _models.custom _models.doses _models.glct _models.secirvvs _phase_type _scenario _simulation
    _solver _structure _tables _time_table _value _variables _waning
""".split()  # noqa: SIM905


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        from epiflux._released.upgrades import successor

        return successor(self.__name__.removeprefix("epiflux."), name)


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == "epiflux" and (module in _GONE or module.partition(".")[0] in _GONE):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandIn(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has no code of its own."""


def install() -> None:
    """Put the finder last, so that it never hides a real module."""
    sys.meta_path.append(_Finder())
