"""The public names load only when used, belong to the package itself, and are no way around its layers."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import epiflux as ef


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, epiflux; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {name for name in loaded if name.startswith(("epiflux", "numpy"))} == {
        "epiflux",
        "epiflux._released",
    }


def test_public_classes_and_functions_do_not_name_their_files():
    values = [getattr(ef, name) for name in ef.__all__]
    assert {each.__module__ for each in values if inspect.isclass(each) or inspect.isfunction(each)} == {
        "epiflux"
    }


def test_a_module_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        import epiflux._runs.nothing  # noqa: F401


def running_imports(node):
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield from (".".join(filter(None, [getattr(node, "module", None), each.name])) for each in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from running_imports(child)


def test_the_package_uses_its_public_names_only_in_hints():
    """import-linter cannot see where such a name leads."""
    files = Path(ef.__file__).parent.rglob("*.py")
    imported = {
        name for file in files for name in running_imports(ast.parse(file.read_text(encoding="utf-8")))
    }
    assert "epiflux._core" in imported
    assert not imported & {"epiflux", *(f"epiflux.{name}" for name in ef.__all__)}
