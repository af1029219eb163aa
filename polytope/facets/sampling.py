"""Facets of a polytope that is too large to list: cut an LP optimum off a subsystem, and lift the cut."""

from collections.abc import Iterator

import numpy as np

from polytope.facets.faces import Explorer, TooLargeForOracle
from polytope.facets.families import Families, model_rows
from polytope.facets.lifting import NoProperFace, lift_to_facet
from polytope.facets.listing import FacetList, inequality_of, labelled, normal_of
from polytope.facets.membership import Membership
from polytope.facets.subsystem import Subsystem
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality, split_variable
from polytope.model.instance import Instance
from polytope.polyhedra.cone import Cone, Vector
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import Clock, Stopped, StoppedBy
from polytope.runtime.tolerances import INTEGRALITY
from polytope.solvers.linear import compact_model, inequality_rows
from polytope.solvers.relaxation import Relaxation

_DRAWS = 40
_MISSES = 20


def sample_facets(instance: Instance, count: int, near: Floats | None, clock: Clock) -> FacetList:
    """Up to `count` distinct facets.

    Each cuts off an LP optimum that the earlier ones leave: that of `near`, or else of a random
    objective. Where no such cut is found, a row that is tight there is lifted instead.
    """
    sampler = _Sampler(Formulation(instance), near, clock)
    formulation, hull = sampler.formulation, sampler.explorer.hull(Clock())
    equations = [(-int(form @ hull.points[0].astype(object)), *form.tolist()) for form in hull.settled]
    normal_form = (
        Cone(np.insert(np.array(hull.points, np.int64), 0, 1, axis=1)).normal_form if equations else tuple
    )
    found: dict[Vector, Inequality] = {}
    stopped_by: StoppedBy = "iteration_limit"
    misses = 0
    try:
        while len(found) < count and misses < _MISSES:
            clock.report("sampling", facets=len(found))
            before, facet = len(found), sampler.draw()
            if facet is not None:
                found[normal_form(normal_of(formulation, facet))] = facet
            misses = misses + 1 if len(found) == before else 0
    except Stopped as stop:
        stopped_by = stop.reason
    facets = labelled(formulation, found, _candidates(formulation, list(found.values())), normal_form)
    listed = tuple(inequality_of(formulation, equation) for equation in equations)
    reason = "completed" if len(found) == count else stopped_by
    return FacetList(hull.dimension, False, "oracle", listed, facets, clock.seconds, reason, instance)


class _Sampler:
    def __init__(self, formulation: Formulation, near: Floats | None, clock: Clock) -> None:
        self.formulation, self.explorer = formulation, Explorer(formulation)
        self._near, self._clock = near, clock.within(quiet=True)
        self._random = np.random.default_rng(clock.seed)
        self._lp = Relaxation(compact_model(formulation))

    def draw(self) -> Inequality | None:
        try:
            for _ in range(_DRAWS):
                subsystem = self._subsystem()
                part = Formulation(subsystem.of(self.formulation.instance))
                columns = subsystem.columns(self.formulation, part)
                point = self._optimum(columns, part)
                if (normal := self._cut(part, columns, point)) is not None:
                    break
            else:
                normal = self._tight_row(point)
            facet = lift_to_facet(self.explorer, normal, point, self._clock)
        except (TooLargeForOracle, NoProperFace):
            return None
        self._lp.add_rows(*inequality_rows(self.formulation, [facet]))
        return facet

    def _subsystem(self) -> Subsystem:
        """Two or three components, short-lived ones more often, over one to three of their lives."""
        instance, random = self.formulation.instance, self._random
        order = np.argsort([part.life * random.random() for part in instance.components])
        parts = [instance.components[i] for i in order[: random.integers(2, 4)]]
        longest = max(part.life for part in parts)
        length = min(instance.horizon, int(random.integers(longest, 3 * longest + 1)))
        first = int(random.integers(instance.horizon - length + 1)) + 1
        return Subsystem(tuple(part.name for part in parts), first, first + length - 1)

    def _optimum(self, columns: Ints, part: Formulation) -> Floats:
        cost = self._near
        if cost is None:
            cost = np.zeros(self.formulation.size)
            cost[columns] = (
                self._random.uniform(1, 3, (len(part.grid), 1)) + self._random.random(part.grid.shape)
            ).ravel()
        self._lp.set_cost(cost / (np.abs(cost).max() or 1))
        return self._lp.solve(self._clock).point

    def _cut(self, part: Formulation, columns: Ints, point: Floats) -> Ints | None:
        local = point[columns]
        if np.abs(local - np.rint(local)).max() < INTEGRALITY:
            return None
        explorer = Explorer(part)
        if (cut := Membership(explorer).separate(local, self._clock)) is None:
            return None
        normal = np.zeros(self.formulation.size, dtype=object)
        normal[columns] = part.vector(lift_to_facet(explorer, cut[0], local, self._clock).terms, object)
        return normal

    def _tight_row(self, point: Floats) -> Ints:
        """The left side of a row or a bound that is tight at the point."""
        formulation = self.formulation
        slacks = np.concatenate((formulation.matrix @ point - formulation.rhs, point, 1 - point))
        index = int(self._random.choice(np.flatnonzero(slacks < INTEGRALITY))) - len(formulation.rhs)
        if index < 0:
            return formulation.vector(formulation.row(index + len(formulation.rhs)).terms, object)
        is_upper, column = divmod(index, formulation.size)
        return formulation.vector({formulation.column_names[column]: 1 - 2 * is_upper}, object)


def _candidates(formulation: Formulation, facets: list[Inequality]) -> Iterator[tuple[str, Inequality]]:
    """The known inequalities that could equal one of the facets."""
    families, wanted = Families(formulation.instance), set(facets)
    yield from (
        (family, row) for family, row in model_rows(formulation) if row in wanted or formulation.size < 200
    )
    for facet in facets:
        if set(facet.terms.values()) == {1}:
            variables = [split_variable(name) for name in facet.terms]
            names = {str(owner) for letter, owner, _ in variables if letter == "x"}
            for member in families.members(names, {t for letter, _, t in variables if letter != "x"}):
                if families.inequality(member) == facet:
                    yield member.family, facet
