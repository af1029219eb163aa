"""Pricing all blocks, heuristically or exactly, and checking what they answer."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from decomposition.branch_and_price.parallel import run_all
from decomposition.branch_and_price.problem import Block, Column, Priced, PricingRequest
from decomposition.branch_and_price.state import State
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError
from polytope.runtime.tolerances import INTEGRALITY, ROUNDING

_MOST_BOUND_EXCESS = 100 * INTEGRALITY
"""How far, relatively, a block's bound may lie above its own column before it is refused as false.
A solver's tolerances add up over the variables, so this is well above one of them."""


class Pricer:
    """Its answers list their columns from the best, and are in the order of the blocks, however they ran."""

    def __init__(
        self, blocks: Sequence[Block], state: State, clock: Clock, executor: Executor | None
    ) -> None:
        self._blocks, self._state, self._clock, self._executor = blocks, state, clock, executor

    def price(self, requests: Sequence[PricingRequest], exact: bool) -> list[Priced]:
        return self._run(dict(enumerate(requests)), exact)

    def prove(self, requests: Sequence[PricingRequest], answers: Sequence[Priced]) -> list[Priced]:
        """Price exactly each block whose answer does not prove its best column optimal."""
        blocks = _unproved_blocks(requests, answers)
        exact_answers = self._run({k: requests[k] for k in blocks}, exact=True)
        proved = list(answers)
        for k, exact in zip(blocks, exact_answers, strict=True):
            proved[k] = _combined(requests[k], answers[k], exact)
        return proved

    def prove_in_order(
        self,
        requests: Sequence[PricingRequest],
        answers: Sequence[Priced],
        at_master: Sequence[PricingRequest],
    ) -> list[Priced]:
        """The same, one block at a time from the most promising, until one has a better column for the master.

        That column will change the duals, so bounds for the other blocks would be wasted.
        """

        def least_reduced_cost(k: int) -> float:
            """A block for which the heuristic found nothing goes first."""
            return (
                min(map(at_master[k].value, answers[k].columns), default=-math.inf) - at_master[k].threshold
            )

        proved = list(answers)
        for k in sorted(_unproved_blocks(requests, answers), key=least_reduced_cost):
            request, earlier = requests[k], answers[k]
            [exact] = self._run({k: request}, exact=True)
            proved[k] = _combined(request, earlier, exact)
            to_beat = _best_value(request, earlier) - request.gap
            better = (column for column in exact.columns if request.value(column) < to_beat)
            if any(improves(column, at_master[k]) for column in better):
                break
        return proved

    def _run(self, requests: dict[int, PricingRequest], exact: bool) -> list[Priced]:
        parallel = self._executor is not None and len(requests) > 1
        clock = self._clock.within(threads=1 if parallel else None)
        jobs = [
            (self._blocks[k].price, replace(request, exact=exact, clock=clock))
            for k, request in requests.items()
        ]
        with self._state.timing("exact pricing" if exact else "heuristic pricing"):
            answers = run_all(jobs, self._executor if parallel else None, self._clock)
        self._state.counts["exact pricings" if exact else "heuristic pricings"] += len(jobs)
        return [
            _checked(k, request, answer)
            for (k, request), answer in zip(requests.items(), answers, strict=True)
        ]


def improves(column: Column, at_master: PricingRequest) -> bool:
    """Whether its reduced cost is negative, given the request at the master's duals."""
    return at_master.value(column) < at_master.threshold


def _best_value(request: PricingRequest, answer: Priced) -> float:
    return request.value(answer.columns[0]) if answer.columns else math.inf


def _unproved_blocks(requests: Sequence[PricingRequest], answers: Sequence[Priced]) -> list[int]:
    """Those with no bound, or with one that lies more than the request's gap below their best column."""
    unproved = []
    for k, (request, answer) in enumerate(zip(requests, answers, strict=True)):
        needed = _best_value(request, answer) - request.gap - ROUNDING * abs(answer.bound)
        if answer.bound == -math.inf or answer.bound < needed:
            unproved.append(k)
    return unproved


def _combined(request: PricingRequest, earlier: Priced, exact: Priced) -> Priced:
    columns = sorted([*exact.columns, *earlier.columns], key=request.value)
    return replace(exact, columns=columns, bound=max(exact.bound, earlier.bound))


def _checked(block: int, request: PricingRequest, answer: Priced) -> Priced:
    """A block that ignores its bounds, or overstates its own, would make branch-and-price prove what is false."""
    if not all(
        column.values.shape == request.prices.shape and request.allows(column) for column in answer.columns
    ):
        raise InputError(f"block {block + 1} returned a column outside the bounds of the request")
    columns = sorted(answer.columns, key=request.value)
    best = request.value(columns[0]) if columns else math.inf
    scale = 1 + abs(best) + abs(request.prices).sum()
    if math.isnan(answer.bound) or answer.bound > best + _MOST_BOUND_EXCESS * scale:
        raise InputError(
            f"block {block + 1} returned the bound {answer.bound}, but also a column of value {best}"
        )
    return replace(answer, columns=columns, bound=min(answer.bound, best))
