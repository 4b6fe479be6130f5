"""The installed version, and where a C++ program finds the core."""

import importlib.metadata
from pathlib import Path

from epiflux._base.public import public

_PACKAGE = Path(__file__).parents[1]

try:
    __version__ = importlib.metadata.version("epiflux")
except importlib.metadata.PackageNotFoundError:
    # A checkout that is imported without having been installed.
    __version__ = "0+unknown"


@public
def get_include() -> str:
    """Where a C++ program finds the core's headers.

    Returns
    -------
    str
        The folder for `#include <epiflux/...>`.
    """
    return str(_PACKAGE / "include")


@public
def get_cmake_dir() -> str:
    """Where CMake's `find_package(epiflux)` finds the core.

    Returns
    -------
    str
        The folder to give as `epiflux_DIR`.
    """
    return str(_PACKAGE / "lib" / "cmake" / "epiflux")
