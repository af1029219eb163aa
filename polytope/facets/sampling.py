"""Facets of a polytope that is too large to list: cut an LP optimum off a subsystem, and lift the cut."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from polytope.certificates.members import ChainFamilies
from polytope.faces.exact_polytope import ExactPolytope, TooLargeForOracle
from polytope.faces.flow_polytope import FLOW_HULL, EmptyPolytope, FlowPolytope
from polytope.faces.lifting import NoProperFace, lift_to_facet
from polytope.faces.membership import Membership
from polytope.faces.normals import normal_of
from polytope.faces.projection import projection
from polytope.faces.span import require_few_variables
from polytope.facets.constraint_rows import with_constraint_rows
from polytope.facets.equations import written_equations
from polytope.facets.listing import Facet, FacetList, Labeller
from polytope.model.formulation import Formulation
from polytope.model.inequality import Inequality
from polytope.model.instance import Component, Instance, longest_interval
from polytope.model.lives import longest_life
from polytope.model.named_rows import bounds_of, model_rows
from polytope.model.selection import has_full_dimension, suits
from polytope.model.transforms import Subsystem
from polytope.model.variables import is_interval, parse_variable
from polytope.polyhedra.cone import Cone, Vector
from polytope.runtime.abandoning import run_python
from polytope.runtime.arrays import Floats, Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped, StoppedBy
from polytope.runtime.tolerances import INTEGRALITY
from polytope.solvers.linear import compact_model, inequality_rows
from polytope.solvers.relaxation import Relaxation

_DRAWS = 40
_MISSES = 20
_MOST_COST_OF_Y = 4
"""In a random objective. It is that of an x, so that the components prefer different steps."""
_QUICK_HULL = 200
"""The equations of a polytope with so few variables are found in a moment, so under any limit."""
_QUICK_HULL_SECONDS = 3.0
"""Side constraints can make even so small a polytope hard. After a stop, its equations get this long."""


class _Hull(NamedTuple):
    equations: tuple[Inequality, ...]
    dimension: int
    normal_form: Callable[[Vector], Vector]


def sample_facets(
    instance: Instance, count: int, near: Floats | None, clock: Clock, report: Reporter = SILENT
) -> FacetList:
    """Up to `count` distinct facets.

    Each cuts off an LP optimum that the earlier ones leave: that of `near`, or else of a random
    objective. Where no such cut is found, a row that is tight there is lifted instead.
    """
    formulation = Formulation(instance)
    require_few_variables(formulation.size)
    polytope = ExactPolytope(formulation)
    hull = _affine_hull(polytope, clock, report)
    if hull and hull.dimension == -1:
        return _partial_list(formulation, hull, "oracle", (), "completed", clock)
    labeller = Labeller(formulation, hull.normal_form if hull else None, clock)
    stopped_by: StoppedBy = "iteration_limit"
    misses = 0
    try:
        clock.raise_if_stopped()
        sampler = _Sampler(polytope, hull, near, clock)
        if formulation.size < _QUICK_HULL:  # With equations, a facet may equal a row in another form.
            labeller.learn(model_rows(formulation))
        while len(labeller) < count and misses < _MISSES:
            report("sampling", facets=len(labeller))
            before, facet = len(labeller), sampler.draw()
            if facet is not None:
                run_python(partial(labeller.learn, _candidates(formulation, facet)), clock)
                if polytope.flow:
                    run_python(partial(labeller.learn, _with_its_gates(polytope.flow, facet)), clock)
                labeller.add(normal_of(formulation, facet))
            misses = misses + 1 if len(labeller) == before else 0
    except Stopped as stop:
        stopped_by = stop.reason
    reason = "completed" if len(labeller) == count else stopped_by
    return _partial_list(formulation, hull, "oracle", labeller.facets(), reason, clock)


def no_facets(
    instance: Instance, engine: str, reason: StoppedBy, clock: Clock, report: Reporter = SILENT
) -> FacetList:
    """The result of a run that stopped before its first facet, or whose polytope is empty."""
    formulation = Formulation(instance)
    return _partial_list(
        formulation, _affine_hull(ExactPolytope(formulation), clock, report), engine, (), reason, clock
    )


def _affine_hull(polytope: ExactPolytope, clock: Clock, report: Reporter) -> _Hull | None:
    """None if it is the whole space. Raises `Stopped` only for a large polytope or a hard variant."""
    if has_full_dimension(polytope.formulation.instance):
        return None
    instance, flow = polytope.formulation.instance, polytope.flow
    if flow and (flow.is_empty or suits(instance, FLOW_HULL)):
        return _Hull(flow.equations, flow.dimension, flow.normal_form)
    if polytope.formulation.size < _QUICK_HULL and not instance.constraints:
        clock, report = UNLIMITED, SILENT
    elif polytope.formulation.size < _QUICK_HULL and (
        clock.stopped() or clock.remaining < _QUICK_HULL_SECONDS
    ):
        clock, report = Clock(_QUICK_HULL_SECONDS), SILENT
    try:
        span = polytope.hull(clock, report)
    except EmptyPolytope:
        return _Hull((Inequality({}, 1),), -1, tuple)
    origin = span.points[0].astype(object)
    equations = [(-int(form @ origin), *form.tolist()) for form in paced(clock, span.settled)]
    if not equations and not flow:
        return None
    cone = Cone(np.insert(np.array(span.points, np.int64), 0, 1, axis=1), clock)
    written = written_equations(
        polytope.formulation, flow, cone.equations if flow else equations, cone.normal_form
    )
    return _Hull(written, span.dimension, cone.normal_form)


def _partial_list(
    formulation: Formulation,
    hull: _Hull | None,
    engine: str,
    facets: tuple[Facet, ...],
    reason: StoppedBy,
    clock: Clock,
) -> FacetList:
    equations, dimension = (hull.equations, hull.dimension) if hull else ((), formulation.size)
    is_empty = dimension == -1
    listing = FacetList(
        dimension, is_empty, engine, equations, facets, clock.seconds, reason, formulation.instance
    )
    return with_constraint_rows(listing, hull.normal_form if hull else tuple)


class _Sampler:
    def __init__(
        self, polytope: ExactPolytope, hull: _Hull | None, near: Floats | None, clock: Clock
    ) -> None:
        self.formulation, self.polytope = polytope.formulation, polytope
        self._near, self._clock = near, clock.within()
        self._random = np.random.default_rng(clock.seed)
        self._lp = Relaxation(compact_model(self.formulation))
        self._normal_form = None
        if hull and self.formulation.instance.constraints:
            # The LP need not imply a variant's equations. A cut that is one of them would lift to no facet.
            sides = [side for equation in hull.equations for side in (equation, equation.reversed())]
            self._lp.add_rows(*inequality_rows(self.formulation, sides))
            self._normal_form = hull.normal_form

    def draw(self) -> Inequality | None:
        try:
            for _ in range(_DRAWS):
                part, targets = projection(self._subsystem(), self.formulation)
                point = self._optimum(targets, part)
                if (normal := self._cut(part, targets, point)) is not None:
                    break
            else:
                normal = self._tight_row(point)
            facet = lift_to_facet(self.polytope, normal, point, self._clock)
        except (TooLargeForOracle, NoProperFace):
            return None
        self._lp.add_rows(*inequality_rows(self.formulation, [facet]))
        return facet

    def _subsystem(self) -> Subsystem:
        """Two or three components, short-lived ones more often, over one to three of their lives."""
        instance, random = self.formulation.instance, self._random

        def life(part: Component) -> int:
            return (
                longest_life(part) if part.interval_cost is None else longest_interval(part, instance.horizon)
            )

        order = np.argsort([life(part) * random.random() for part in instance.components])
        parts = [instance.components[i] for i in order[: random.integers(2, 4)]]
        longest = max(map(life, parts))
        length = min(instance.horizon, int(random.integers(longest, 3 * longest + 1)))
        first = int(random.integers(instance.horizon - length + 1)) + 1
        return Subsystem(tuple(part.name for part in parts), first, first + length - 1)

    def _optimum(self, targets: Ints, part: Formulation) -> Floats:
        """`targets` is the projection onto `part`."""
        cost, random = self._near, self._random
        if cost is None:
            on_grid = random.uniform(1, 3, (len(part.grid), 1)) + random.random(part.grid.shape)
            on_y = _MOST_COST_OF_Y * random.random(part.size - part.grid.size)
            cost = np.concatenate((on_grid.ravel(), on_y, [0]))[targets]
        self._lp.set_cost(cost / (np.abs(cost).max() or 1))
        return self._lp.solve(self._clock).point

    def _cut(self, part: Formulation, targets: Ints, point: Floats) -> Ints | None:
        local = np.bincount(targets + 1, point, part.size + 1)[1:].astype(float)
        if np.abs(local - np.rint(local)).max() < INTEGRALITY:
            return None
        polytope = ExactPolytope(part)
        if (cut := Membership(polytope).separate(local, self._clock)) is None:
            return None
        normal = part.vector(lift_to_facet(polytope, cut[0], local, self._clock).terms, object)
        return np.append(normal, 0)[targets]

    def _tight_row(self, point: Floats) -> Ints:
        """The left side of a row or a bound that is tight at the point."""
        formulation = self.formulation
        slacks = np.concatenate((formulation.matrix @ point - formulation.rhs, point, 1 - point))
        slacks[np.flatnonzero(formulation.equations)] = np.inf
        tight = np.flatnonzero(slacks < INTEGRALITY)
        if self._normal_form is None:
            return self._left_side(int(self._random.choice(tight)))
        for normal in map(self._left_side, paced(self._clock, self._random.permutation(tight).tolist())):
            if any(self._normal_form((0, *normal))[1:]):  # Otherwise it is the same for all schedules.
                return normal
        raise NoProperFace("only equations are tight")

    def _left_side(self, number: int) -> Ints:
        """The rows come first, then the lower bounds, and then the upper bounds."""
        formulation, index = self.formulation, number - len(self.formulation.rhs)
        if index < 0:
            return formulation.vector(formulation.row(number).terms, object)
        is_upper, column = divmod(index, formulation.size)
        return formulation.vector({formulation.column_names[column]: 1 - 2 * is_upper}, object)


def _candidates(formulation: Formulation, facet: Inequality) -> Iterator[tuple[str, Inequality]]:
    """The known inequalities that equal the facet."""
    normal = formulation.vector(facet.terms)
    for index in np.flatnonzero(formulation.matrix @ normal == normal @ normal).tolist():
        if formulation.row(index) == facet:
            yield formulation.row_names[index].split("[")[0], facet
    if len(facet.terms) == 1:
        yield from ((family, bound) for family, bound in bounds_of(*facet.terms) if bound == facet)
    if set(facet.terms.values()) == {1} and not any(map(is_interval, facet.terms)):
        families = ChainFamilies(formulation.instance)
        variables = [parse_variable(name) for name in facet.terms]
        names = {str(owner) for letter, owner, _ in variables if letter == "x"}
        for member in families.members(names, {t for letter, _, t in variables if letter != "x"}):
            if families.inequality(member) == facet:
                yield member.family, facet


def _with_its_gates(flow: FlowPolytope, facet: Inequality) -> Iterator[tuple[str, Inequality]]:
    """The members of (36) to (38) that may equal a facet by way of equations, which leave its z and m alone."""
    formulation = flow.formulation
    gates = {name: a for name, a in facet.terms.items() if name[0] in "zm"}
    if set(gates.values()) <= {1}:
        steps = {parse_variable(name)[2] for name in gates}
        steps.update((np.flatnonzero(flow.is_forced[formulation.z]) + 1).tolist())
        families = ChainFamilies(formulation.instance)
        yield from ((member.family, families.inequality(member)) for member in families.members(None, steps))
