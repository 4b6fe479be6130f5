"""Writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TextIO, TypeAlias

from epiflux._base.checks import show
from epiflux._base.errors import EpifluxError, InputError

PathLike: TypeAlias = str | os.PathLike[str]

# The number of links that Linux follows before it gives up.
_MOST_LINKS = 40
# Other programs would fail to open text that has one of these endings.
_NOT_TEXT = (
    ".xlsx",
    ".xls",
    ".ods",
    ".gz",
    ".bz2",
    ".xz",
    ".zip",
    ".parquet",
    ".nc",
    ".h5",
    ".png",
    ".svg",
    ".pdf",
)


class WriteError(EpifluxError, OSError):
    """Writing failed on the way. `errno` tells a full disk from a closed pipe."""


def as_path(value: object) -> Path:
    """The path of a file to write, with `~` expanded."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"the file to write is {show(value)}; it must be a path, like 'run.csv'")
    if text.endswith(("/", os.sep)):
        raise InputError(f"cannot write {text}: it names a folder; give the name of a file")
    # Path.expanduser raises for a name such as "~draft.csv".
    return Path(os.path.expanduser(text))  # noqa: PTH111


def _descriptor(path: Path) -> int | None:
    """The open descriptor behind a path like /dev/stdout. Replacing its file would cut off the shell."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _obstacle(path: Path) -> str | None:
    if (descriptor := _descriptor(path)) is not None:
        os.fstat(descriptor)
        return None
    if status := _status(path):
        if stat.S_ISDIR(status.st_mode):
            return "it is a folder; give the name of a file"
        if not os.access(path, os.W_OK):
            return "the file is read-only"
        if not stat.S_ISREG(status.st_mode):
            return None
    folder = path.resolve().parent
    if not folder.is_dir():
        return f"the folder {folder} does not exist"
    if not os.access(folder, os.W_OK | os.X_OK):
        return f"no permission to create files in the folder {folder}"
    return None


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, without creating or opening anything."""
    target = as_path(path)
    try:
        obstacle = _obstacle(target)
    except OSError as error:
        obstacle = error.strerror or str(error)
    if obstacle:
        raise InputError(f"cannot write {target}: {obstacle}")


def check_text_name(path: PathLike) -> None:
    """Refuse to write plain text under a name that promises another format."""
    if (ending := as_path(path).suffix.lower()) in _NOT_TEXT:
        raise InputError(f"cannot write {path}: this output is plain text, not {ending}; give another ending")


@contextlib.contextmanager
def _replacing(target: Path, existing: os.stat_result | None) -> Iterator[BinaryIO]:
    # Not `tempfile`, whose files are private whatever the umask says.
    temporary = target.with_name(f".epiflux-{os.urandom(8).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            if existing:
                if hasattr(os, "chown"):
                    # Only root may give a file away, while any member may keep its group.
                    for owner in (-1, existing.st_uid):
                        with contextlib.suppress(OSError):
                            os.chown(temporary, owner, existing.st_gid)
                # Some mounted file systems have no permissions to keep.
                with contextlib.suppress(OSError):
                    temporary.chmod(stat.S_IMODE(existing.st_mode))
            yield file
            file.flush()
            # A full disk may only show here.
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _opened(path: Path) -> contextlib.AbstractContextManager[BinaryIO]:
    if (descriptor := _descriptor(path)) is not None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        return open(descriptor, "wb", closefd=False)
    existing = _status(path)
    if existing and not stat.S_ISREG(existing.st_mode):
        return path.open("wb")
    return _replacing(path.resolve(), existing)


@contextlib.contextmanager
def write_binary(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends without an error.

    Permissions and symbolic links are kept. Pipes, devices and /dev/stdout are written directly.
    """
    check_writable(path)
    target = as_path(path)
    try:
        with _opened(target) as file:
            yield file
    except OSError as error:
        if isinstance(error, EpifluxError):
            raise
        failure = WriteError(f"cannot write {target}: {error.strerror or error}")
        failure.errno = error.errno
        raise failure from error


def _check_takes_text(file: TextIO) -> None:
    # Its class does not tell: a temporary file has the same one in every mode.
    try:
        file.write("")
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"the file to write is {show(file)}; it must be a path, or a file that is open for writing text, "
            'as with mode="w"'
        ) from None


@contextlib.contextmanager
def write_text(path: PathLike | TextIO) -> Iterator[TextIO]:
    """As `write_binary`, for UTF-8 text with its line ends unchanged. An open text file is used as it is."""
    if not isinstance(path, str | os.PathLike):
        _check_takes_text(path)
        yield path
        return
    check_text_name(path)
    with write_binary(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="", write_through=True)
        try:
            yield text
        except UnicodeEncodeError as error:
            letters = error.object[error.start : error.end]
            raise InputError(f"cannot write {path}: {letters!a} is not valid text") from None
        finally:
            # The wrapper would close the file before it has been synchronised.
            with contextlib.suppress(OSError):
                text.detach()
