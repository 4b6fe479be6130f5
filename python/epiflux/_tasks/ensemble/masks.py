"""Matching a labelled mask to an ensemble's members."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy.typing as npt

from epiflux._base.checks import listing
from epiflux._base.errors import InputError, warn
from epiflux._labels.containers import has_default_index


def mask_order(index: Any, members: npt.NDArray[np.intp], labels: npt.NDArray[Any] | None) -> Any:
    """For each member, its position in a mask's index, which is as long.

    The index may hold the members' numbers, or the `labels` of the table that the members came from.
    """
    import pandas as pd

    def order_by(wanted: Any) -> Any:
        order = index.get_indexer(wanted) if index.is_unique else np.array([-1])
        return order if order.min() >= 0 and len(np.unique(order)) == len(order) else None

    positions = np.arange(len(members))
    by_number, is_named = order_by(members), index.name == "member"
    if is_named and by_number is not None:
        return by_number
    if labels is None and not is_named:
        # It may be a sorted mask of the members, or that of a shuffled table whose bare values they were.
        orders = [by_number, order_by(positions)]
        if any(order is not None and (order != positions).any() for order in orders):
            warn(
                f"members has the labels {listing(map(str, index), 6)}, but is taken in its order. If those "
                'are the members\' numbers, name the index "member"; otherwise give mask.to_numpy()'
            )
        return positions
    if labels is None:
        orders = [by_number]
    elif index.to_flat_index().equals(pd.Index(labels).to_flat_index()) or (
        has_default_index(index) and not is_named
    ):
        return positions
    else:
        orders = [by_number, order_by(labels)]
    found = [order for order in orders if order is not None]
    if not found or not np.array_equal(found[0], found[-1]):
        fault = "may be the members' numbers or their table's index" if found else "are not the members'"
        raise InputError(
            f"members has the labels {listing(map(str, index), 6)}, which {fault}; give the members' numbers "
            'in an index named "member", or an array in their order'
        )
    return found[0]
