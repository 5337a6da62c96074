"""Keeps some of a stencil's many actions for one leaf: the most promising, and a varied few."""

import numpy as np

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.model import Tables

_PROMISING_FOR_EACH_VARIED = 2
_GOLDEN = (5**0.5 - 1) / 2


def shortlisted(tables: Tables, worth: Floats | None, slots: int) -> Tables:
    """`worth` is [leaf, memory, action]. Without it, only variety counts."""
    available, offered = tables.periods > 0, np.arange(tables.periods.shape[1])
    # Actions stand in the order of their variety if some were left out, or else by input.
    scattered = (offered * _GOLDEN % 1).argsort().argsort()
    place = np.where(tables.periods[:, -1:] != 0, offered, scattered) * _PROMISING_FOR_EACH_VARIED
    if worth is not None:
        ranks = np.empty(worth.shape, np.int64)
        np.put_along_axis(ranks, np.argsort(-worth, axis=2, kind="stable"), offered, axis=2)
        telling = worth > np.where(available[:, None], worth, np.inf).min(axis=2, keepdims=True)
        ranks *= telling.any(axis=2).sum(axis=1)[:, None, None]
        place = np.minimum(place, np.where(telling, ranks, place[:, None]).min(axis=1))
    # A slot that is left over tells why the leaf has no more actions.
    place = np.where(available, place, 2**30 + tables.periods.astype(np.int64))
    kept = np.arange(len(place))[:, None], np.argsort(place, axis=1, kind="stable")[:, :slots]
    named = tables._asdict()
    return Tables(**{key: each if key == "starts" else each[kept] for key, each in named.items()})
