"""The limits of size for derivatives and fits."""

from epiflux._base import limits
from epiflux._base.errors import InputError


def check_derivatives_fit(columns: int, values: int) -> None:
    """Refuse derivatives that are too many to hold."""
    if (size := 8 * columns * values) > limits.OUTPUT_BYTES:
        raise InputError(
            f"the derivatives would take {size / 2**30:,.1f} GiB; the limit is "
            f"{limits.OUTPUT_BYTES / 2**30:g} GiB, so take fewer parameters or times"
        )
