"""The installed version, and where a C++ program finds the core."""

import importlib.metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

try:
    __version__ = importlib.metadata.version("epiflux")
except importlib.metadata.PackageNotFoundError:
    # A checkout that is imported without having been installed.
    __version__ = "0+unknown"


def get_include() -> str:
    """The folder that holds the core's headers, as in `#include <epiflux/...>`."""
    return str(_PACKAGE / "include")


def get_cmake_dir() -> str:
    """The value of `epiflux_DIR` with which CMake's `find_package(epiflux)` finds the core."""
    return str(_PACKAGE / "lib" / "cmake" / "epiflux")
