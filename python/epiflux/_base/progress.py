"""The progress bar."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

from epiflux._base.checks import as_flag

_QUIET_SECONDS = 1.0


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class ProgressBar:
    """Counts finished work. By default it shows on a terminal or in a notebook, after a while."""

    def __init__(self, total: int, wanted: bool | None, unit: str) -> None:
        self.is_on = _is_watched() if wanted is None else as_flag(wanted, "progress")
        self._shows_at = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
        self._total, self._done, self._unit = total, 0, unit
        self._stays = bool(wanted)
        self._bar: Any = None

    def advance(self, count: int, note: str = "") -> None:
        """Count some more. With a count of 0 it only shows the note, as a sign of life."""
        self._done += count
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(count)
        elif self.is_on and time.monotonic() >= self._shows_at:
            with warnings.catch_warnings():
                # In a notebook without widgets, tqdm complains and then draws text, which is fine.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            self._bar = tqdm(
                total=self._total,
                initial=self._done,
                unit=f" {self._unit}",
                postfix=note,
                leave=self._stays,
                miniters=0,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
