"""Shares whole people out among groups or stages, so that nobody is lost or made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seir_cli.kernel.graph import Array
from seir_cli.kernel.special import counts
from seir_cli.solve.methods import streams

_Indices = tuple[NDArray[np.intp], ...]
_ROUNDING = 1e-14


def rounded_together(amounts: Array, offsets: Array, dimensions: Sequence[int]) -> Array:
    """Rounds their running sum, so that each amount and each run of them moves by less than 1.

    `offsets` are uniform numbers, of size 1 along the dimensions.
    """
    front = list(range(len(dimensions)))
    moved, offsets = (np.moveaxis(x, list(dimensions), front) for x in (amounts, offsets))
    flat = moved.reshape(-1, *moved.shape[len(front) :])
    sums = np.cumsum(flat, axis=0)
    sums = np.where(abs(sums - np.rint(sums)) <= _ROUNDING * len(flat) * sums, np.rint(sums), sums)
    whole = np.floor(sums + offsets.reshape(offsets.shape[len(front) :]))
    return np.moveaxis(
        np.diff(whole, axis=0, prepend=0).reshape(moved.shape), front, list(dimensions)
    )


def multinomial(
    key: Array, stream: int, people: Array, weights: Array
) -> tuple[_Indices, NDArray[np.intp], Array]:
    """The cells of `people`, the choices and the counts that are not 0.

    `weights` has one more dimension, the choices, in front. People are split between two halves of
    their choices, again and again, so that the work follows the people and not the choices.
    """
    choices = len(weights)
    weights = weights[tuple(slice(None if stride else 1) for stride in weights.strides)]
    sums = np.cumsum(np.broadcast_to(weights, (choices, *weights.shape[1:])), axis=0)
    sums = np.concatenate([np.zeros_like(sums[:1]), sums])
    sums = np.broadcast_to(sums, (choices + 1, *people.shape))
    cells = np.flatnonzero(people > 0)
    left, low, high = people.ravel()[cells], np.zeros_like(cells), np.full_like(cells, choices)
    while (high - low > 1).any():
        middle, index = (low + high) // 2, np.unravel_index(cells, people.shape)
        first, between, last = (sums[(bound, *index)] for bound in (low, middle, high))
        chance = (between - first) / (last - first)
        position = cells // people.shape[-1] * choices + middle
        earlier = counts.binomial(streams.keyed_at(key[index[-1]], stream, position), left, chance)
        left = np.concatenate([earlier, left - earlier])
        halves = (cells, cells), (low, middle), (middle, high)
        cells, low, high = (np.concatenate(pair)[left > 0] for pair in halves)
        left = left[left > 0]
    return np.unravel_index(cells, people.shape), low, left


def destinations(key: Array, stream: int, dimension: int, leaving: Array, matrix: Array) -> Array:
    """Those who arrive in each group, where each leaver picks a column of their row by weight."""
    index, column, count = multinomial(key, stream, leaving, matrix[:, np.newaxis])
    arriving = np.zeros(leaving.shape)
    np.add.at(arriving, (*index[:dimension], column, *index[dimension + 1 :]), count)
    return arriving


def spread(key: Array, stream: int, people: Array, weights: Array) -> Array:
    """The people of a pool among the cells that share it, by weight."""
    dimensions = [d for d, size in enumerate(people.shape) if size < weights.shape[d]]
    sizes = [weights.shape[d] for d in dimensions]
    choices = np.moveaxis(weights, dimensions, range(len(sizes))).reshape(-1, *people.shape)
    found, choice, count = multinomial(key, stream, people, choices)
    index, shared = list(found), np.zeros(weights.shape)
    for dimension, positions in zip(dimensions, np.unravel_index(choice, sizes), strict=True):
        index[dimension] = positions
    shared[tuple(index)] = count
    return shared
