"""The one place that opens users' files and decodes their text."""

from __future__ import annotations

import codecs
import json
import os
import re
import stat
from pathlib import Path

from epiflux._base.checks import show
from epiflux._base.errors import InputError, warn
from epiflux._base.files import PathLike

_CONTROLS = [chr(code) for code in (*range(9), *range(14, 26))]
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_UNICODE = ["utf_7", "utf_16", "utf_16_be", "utf_16_le", "utf_32", "utf_32_be", "utf_32_le"]
# The detector tells scripts apart, but on a few accented words it takes any of these for any other.
_LATIN_PAGES = re.compile(
    r"cp(125[02478]|437|775|85\d|86[0135])|iso8859_(1\d|[2349])|latin_1|mac_[ilrt].*|hp_.*"
)


def read_bytes(path: PathLike, *, limit: int) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {show(path)}; it must be the name of a file")
    try:
        file = Path(path).expanduser()
        # Looked at before it is opened, because opening a pipe waits for a writer.
        status = file.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path} is {kind}; it must be an ordinary file")
        if status.st_size <= limit:
            with file.open("rb") as stream:
                content = stream.read(status.st_size + 1)
                if len(content) > status.st_size:
                    content += stream.read(limit + 1 - len(content))
            if len(content) <= limit:
                return content
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{show(os.fspath(path))} cannot be read: {reason}") from None
    size = f"{limit / 2**20:g} MiB" if limit >= 2**20 else f"{limit} bytes"
    raise InputError(f"{path} is larger than the limit of {size}")


def _first_control(text: str) -> int | None:
    """Where the first character stands that no text file holds. `find` is far quicker than a pattern."""
    return min((at for control in _CONTROLS if (at := text.find(control)) >= 0), default=None)


def _code_page(content: bytes, where: str) -> str:
    """The likeliest legacy code page. It is a guess, so the user is told."""
    import charset_normalizer

    # Only the words with special letters say anything; among columns of numbers they would be lost.
    words = [word for word in re.findall(rb"[^\s,;]+", content[: 2**20]) if not word.isascii()]
    best = charset_normalizer.from_bytes(b" ".join(words[:2000])[: 2**16], cp_exclusion=_UNICODE).best()
    letters = [byte for word in words for byte in word if byte > 64]
    # Western words have an accent here and there, while other scripts have hardly any ASCII letter.
    is_western = 2 * sum(byte > 127 for byte in letters) <= len(letters) or len(letters) <= len(words)
    page = "cp1252" if best is None or is_western or _LATIN_PAGES.fullmatch(best.encoding) else best.encoding
    if _first_control(_decoded(content, page, where)) is None:
        example = words[0].decode(page, "replace") if words else ""
        warn(
            f"{where} is not UTF-8 and was read as {page}, which gives {show(example)}; "
            "if that is wrong, save it as UTF-8 or, for a table, name its encoding"
        )
    return page


def _decoded(content: bytes, encoding: str, where: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{where}, line {line}: the byte 0x{content[error.start]:02x} is not {encoding} text; "
            'save the file as UTF-8 or, for a table, name its encoding, like encoding="cp1250"'
        ) from None
    except (LookupError, ValueError, TypeError):
        raise InputError(
            f'{where}: encoding is {show(encoding)}; it must name one, like "utf-8" or "cp1252"'
        ) from None


def decode(content: bytes, where: str, *, encoding: str | None = None) -> str:
    """Text with `\\n` between its lines. A byte-order mark outranks `encoding`."""
    if encoding is None or content.startswith(_MARKS):
        # Knows the byte-order marks, and UTF-16 and UTF-32 without one.
        encoding = json.detect_encoding(content)
        if encoding == "utf-8" and not content.isascii() and b"\0" not in content:
            try:
                content.decode()
            except UnicodeDecodeError:
                # Good UTF-8 letters beside bad bytes mean a damaged file, which no code page reads.
                if not re.search("[\xc0-\xff]", content.decode(errors="ignore")):
                    encoding = _code_page(content, where)
    text = _decoded(content, encoding, where).lstrip("\ufeff").removesuffix("\x1a")
    if (at := _first_control(text)) is not None:
        line = text.count("\n", 0, at) + 1
        raise InputError(f"{where} is not a text file: line {line} holds the character {text[at]!r}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def read_text(path: PathLike, *, limit: int, encoding: str | None = None) -> str:
    """The text of a file of at most `limit` bytes, without a byte-order mark, its lines ending in `\\n`.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read in its likeliest code page with a
    warning, unless `encoding` names it.
    """
    return decode(read_bytes(path, limit=limit), str(path), encoding=encoding)
