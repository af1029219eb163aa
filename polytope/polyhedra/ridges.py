"""The search for neighbouring facets, on which the double description method spends nearly all its time.

Two facets meet in a ridge exactly if no third holds all the generators that they share. In our
polytopes a violated facet has dozens of neighbours, but hardly more than one that is satisfied. So we
do not list its neighbours. We try one satisfied facet at a time, and learn from each try: a facet that
holds the shared generators rules out all candidates that share nothing beyond it, 64 in each word.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from polytope.runtime.arrays import Ints
from polytope.runtime.kernels import JIT_IS_DISABLED, kernel

_ONE = np.uint64(1)


class Incidence(NamedTuple):
    """Which generators lie on which facets, as bits. Each facet has a numbered slot."""

    tight: Ints
    """`tight[slot]` are the generators on that facet."""
    holders: Ints
    """`holders[:, generator]` are the slots of the facets that hold that generator."""
    used: Ints
    """The slots that have a facet."""


def empty_incidence(slots: int, generators: int) -> Incidence:
    """`slots` is a multiple of 64."""
    return Incidence(
        tight=np.zeros((slots, (generators + 63) // 64), dtype=np.uint64),
        holders=np.zeros((slots // 64, generators), dtype=np.uint64),
        used=np.zeros(slots // 64, dtype=np.uint64),
    )


def _population_count(_: Any, word: Any) -> Any:
    return numba.int64(word), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


def _trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, False))

    return numba.int64(word), emit


_ones: Any = intrinsic(_population_count)
lowest_bit: Any = intrinsic(_trailing_zeros)
if JIT_IS_DISABLED:
    _ones, lowest_bit = (
        lambda word: int(word).bit_count(),
        lambda word: (int(word) & -int(word)).bit_length() - 1,
    )


@kernel
def bit(member: int) -> Any:
    """The bit of a member within its word, which is word `member >> 6`."""
    return _ONE << np.uint64(member & 63)


@kernel
def toggle(incidence: Incidence, slot: int) -> None:
    """Enter the facet whose generators stand in `tight[slot]`, or remove it if it was entered."""
    incidence.used[slot >> 6] ^= bit(slot)
    for word in range(incidence.tight.shape[1]):
        bits = incidence.tight[slot, word]
        while bits:
            incidence.holders[slot >> 6, 64 * word + lowest_bit(bits)] ^= bit(slot)
            bits &= bits - _ONE


@kernel
def _list_members(words: Ints, members: Ints) -> int:
    """Writes them to the front of `members`, and returns their number."""
    count = 0
    for word in range(len(words)):
        bits = words[word]
        while bits:
            members[count] = 64 * word + lowest_bit(bits)
            count += 1
            bits &= bits - _ONE
    return count


@kernel
def _first_holder(holders: Ints, among: Ints, generators: Ints, count: int) -> int:
    """The first facet of `among` that holds the first `count` generators, or -1.

    Old facets have the first slots, and they are the large ones, which rule out the most.
    """
    for word in range(len(among)):
        left = among[word]
        for k in range(count - 1, -1, -1):  # The latest generators lie on the fewest facets.
            left &= holders[word, generators[k]]
            if not left:
                break
        if left:
            return int(64 * word + lowest_bit(left))
    return -1


@kernel
def _keep_holders_of_any(holders: Ints, facets: Ints, generators: Ints, count: int) -> None:
    """Strike from `facets` those that hold none of the first `count` generators."""
    for word in range(len(facets)):
        if facets[word]:
            holding = np.uint64(0)
            for k in range(count):
                holding |= holders[word, generators[k]]
            facets[word] &= holding


@kernel
def ridges(incidence: Incidence, violated: Ints, satisfied: Ints, done: int, least: int) -> Ints:
    """Pairs of a slot in the list `violated` and a neighbour in the set of bits `satisfied`.

    The facets are those of the first `done` generators, and a ridge holds at least `least` of these.
    """
    tight, holders, _ = incidence
    others, candidates = incidence.used[: len(satisfied)].copy(), np.empty_like(satisfied)
    words = np.empty((done + 63) // 64, dtype=np.uint64)
    listed = np.empty(done, dtype=np.uint32)
    pairs = []
    for facet in violated:
        others[facet >> 6] ^= bit(facet)
        for group in range(len(candidates)):
            candidates[group] = satisfied[group]
        for group in range(len(candidates)):
            while candidates[group]:
                candidate = 64 * group + lowest_bit(candidates[group])
                candidates[group] ^= bit(candidate)
                shared = 0
                for word in range(len(words)):
                    words[word] = tight[facet, word] & tight[candidate, word]
                    shared += _ones(words[word])
                if shared < least:
                    continue
                others[group] ^= bit(candidate)
                holder = _first_holder(holders, others, listed, _list_members(words, listed))
                others[group] ^= bit(candidate)
                if holder < 0:
                    pairs.append(facet)
                    pairs.append(candidate)
                    holder = candidate
                # Any other neighbour shares a generator with `facet` that `holder` lacks.
                for word in range(len(words)):
                    words[word] = tight[facet, word] & ~tight[holder, word]
                still_to_try = candidates[holder >> 6] & bit(holder)
                _keep_holders_of_any(holders, candidates, listed, _list_members(words, listed))
                candidates[holder >> 6] |= still_to_try
        others[facet >> 6] ^= bit(facet)
    return np.array(pairs).reshape(-1, 2)
