"""The limits of size for derivatives and fits."""

from epiflux import _limits
from epiflux._errors import InputError

MOST_UNKNOWNS = 2000
MOST_SERIES = 1000


def check_derivatives_fit(columns: int, values: int) -> None:
    """Refuse derivatives that are too many to hold."""
    if (size := 8 * columns * values) > _limits.OUTPUT_BYTES:
        raise InputError(
            f"the derivatives would take {size / 2**30:,.1f} GiB; the limit is "
            f"{_limits.OUTPUT_BYTES / 2**30:g} GiB, so take fewer parameters or times"
        )
