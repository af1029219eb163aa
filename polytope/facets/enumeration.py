"""The complete list of facets.

Let the polytope P be plain and of full dimension. A facet with a negative coefficient is x <= z or
z <= 1, since that variable could otherwise be raised. So all facets but z <= 1 are facets of
Q = P + {0 <= x <= z}, which has far fewer generators. Conversely, a facet of Q is one of P if, for each
step, it holds a point with no occasion there. `flow_generators.py` does the like with interval costs.
Every other polytope, such as that of a variant, is computed from all its vertices.
"""

import contextlib
import hashlib
import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from polytope.certificates.members import ChainFamilies
from polytope.faces.flow_polytope import FLOW_HULL, EmptyPolytope, FlowPolytope
from polytope.faces.normals import normal_of
from polytope.facets.adjacency_guide import Spans, short_span
from polytope.facets.constraint_rows import with_constraint_rows
from polytope.facets.equations import written_equations
from polytope.facets.flow_generators import Generators, flow_generators
from polytope.facets.listing import FacetList, Labeller
from polytope.facets.vertices import (
    REDUCED_GENERATORS,
    TooManyVertices,
    all_vertices,
    reduced_points,
    reduced_rays,
)
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.named_rows import model_rows
from polytope.model.selection import suits
from polytope.polyhedra.adjacency import AdjacencyDecomposition
from polytope.polyhedra.cone import (
    Checkpoint,
    Cone,
    Vector,
    chosen_engine,
    cone_facets,
    integer_array,
    satisfied,
)
from polytope.polyhedra.incremental import Description
from polytope.runtime.abandoning import run_kernels
from polytope.runtime.arrays import Flags, Ints
from polytope.runtime.clock import UNLIMITED, Clock, paced
from polytope.runtime.errors import InputError, VerificationError
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped

_BATCHES_AFTER_A_STOP = 4
_SORTING_WORK = 50
"""About how many operations it takes to sort the generators, for each of their entries."""
_QUICK_RANK_TESTS = 200_000_000
"""Multiplications in the tests of the known inequalities that can still be made after a stop."""
_ADJACENCY_FROM = 5000
"""A hull that never has more facets on its way takes about a second, which adjacency decomposition does not beat."""
_FACETS_PER_GENERATOR = 2
"""Hulls with fewer, as for lives 2 and 3, were finished sooner than the proof of completeness."""


def _adjacency_would_be_faster(hull: Description) -> bool:
    """Its work grows with the number of facets, and that of the double description with their square."""
    return len(hull) > max(_ADJACENCY_FROM, _FACETS_PER_GENERATOR * hull.done)


def _generators_of(formulation: Formulation, flow: FlowPolytope | None, clock: Clock) -> Generators:
    if flow is not None and suits(formulation.instance, FLOW_HULL):
        return flow_generators(flow, clock)
    if suits(formulation.instance, REDUCED_GENERATORS):
        return Generators(reduced_points(formulation, clock), reduced_rays(formulation), formulation.z)
    points = all_vertices(formulation, clock)
    if not len(points):
        raise EmptyPolytope(formulation.instance)
    return Generators(points, points[:0], formulation.z[:0])


class Enumerator:
    """The generators of an instance, from which one run lists the facets.

    Raises `Stopped` if they are many, and the clock stops before they are listed, and `EmptyPolytope` if there are none.
    """

    def __init__(self, instance: Instance, clock: Clock, report: Reporter = SILENT) -> None:
        self.formulation = formulation = Formulation(instance)
        self._clock, self._report = clock, report
        self._flow = FlowPolytope(formulation) if instance.has_interval_costs else None
        self._points, rays, self._roots = _generators_of(formulation, self._flow, clock)
        self._reduced = len(rays) > 0
        count = len(self._points) + len(rays)
        # Q has several facets for each generator on the way, and each has two bits for each generator.
        needed = 100 * count * formulation.size + (2 * count * count if self._reduced else 0)
        if needed > clock.free_memory():
            raise TooManyVertices(f"the {count:,} generators would need about {needed / 2**30:.3g} GB")
        work = _SORTING_WORK * count * formulation.size
        self.cone = Cone(run_kernels(lambda: self._generators(rays), work, clock), clock)
        if self._flow and suits(instance, FLOW_HULL) and self._flow.dimension != self.cone.rank - 1:
            raise VerificationError("the generators do not have the dimension of the flow polytope")
        self._labeller = Labeller(formulation, self.cone.normal_form if self.cone.equations else None, clock)
        self._known = list(model_rows(formulation))
        families = ChainFamilies(instance)
        for member in paced(clock, families.members(), free=1000):
            self._known.append((member.family, families.inequality(member)))
        self._labeller.learn(paced(clock, self._known, free=5000))
        self._waiting: list[Vector] = []
        self._spare_batches = _BATCHES_AFTER_A_STOP
        self._resumed = False
        self._passed: list[Vector] | None = None
        self._engine = ""
        self._adjacency: AdjacencyDecomposition | None = None

    def _generators(self, rays: Ints) -> Ints:
        rows = [
            np.insert(self._in_order(rays), 0, 0, axis=1),
            np.insert(self._in_order(self._points), 0, 1, axis=1),
        ]
        return np.concatenate(rows).astype(np.int64)

    def _in_order(self, points: Ints) -> Ints:
        """By occasions, then by size. Of the orders tried, this kept the facets on the way fewest."""
        keys = np.column_stack((points[:, self.formulation.z], points.sum(axis=1), points))
        return points[np.lexsort(keys.T[::-1])]

    def fingerprint(self) -> str:
        """Equal for two runs only if they have the same generators."""
        entries = np.ascontiguousarray(self.cone.generators, "<i8")
        digest = run_kernels(lambda: hashlib.sha256(entries.data), 4 * entries.nbytes, self._clock)
        return digest.hexdigest()[:32]

    def run(
        self, engine: str, adjacency: bool, checkpoint: Checkpoint, executor: Executor | None = None
    ) -> FacetList:
        """List the facets. The tasks of adjacency decomposition go to the `executor`, if there is one."""
        cone, clock, formulation = self.cone, self._clock, self.formulation
        self._resumed = bool(checkpoint.state)
        complete = False
        with contextlib.suppress(Stopped):
            complete = self._enumerate(engine, adjacency, checkpoint, executor)
        try:
            self._label_waiting()
            for root in self._roots.tolist():
                self._labeller.add((1, *(-int(j == root) for j in range(formulation.size))))
        except Stopped:
            complete = False
        counts = self._adjacency.statistics if self._adjacency else {}
        listing = FacetList(
            dimension=cone.rank - 1,
            complete=complete,
            engine=self._engine,
            equations=written_equations(formulation, self._flow, cone.equations, cone.normal_form),
            facets=self._labeller.facets(),
            seconds=clock.seconds,
            stopped_by="completed" if complete else clock.stopped() or "memory_limit",
            instance=formulation.instance,
            statistics={
                "generators": len(cone.generators),
                "reduced": self._reduced,
                "adjacency": adjacency or self._adjacency is not None,
                **counts,
            },
        )
        return with_constraint_rows(listing, cone.normal_form)

    def _enumerate(
        self, engine: str, adjacency: bool, checkpoint: Checkpoint, executor: Executor | None
    ) -> bool:
        """Hand the facets to `_receive`, and say whether they are all."""
        if engine == "auto" and not adjacency and (executor is not None or checkpoint.is_of_adjacency):
            engine, adjacency = ("walk" if self._reduced else "auto"), True
        self._engine = engine
        if (adjacency or engine == "walk") and not self._suits_adjacency():
            return self._in_one_piece("incremental" if engine == "walk" else engine, Checkpoint())
        if engine == "walk":
            return self._by_adjacency("walk", checkpoint, executor)
        if adjacency:
            return self._by_adjacency(chosen_engine(engine, self.cone.generators, 0), checkpoint, executor)
        give_up = (
            _adjacency_would_be_faster
            if engine == "auto" and self._reduced and self._suits_adjacency()
            else None
        )
        if checkpoint.keep is not None:
            engine = "incremental"  # No other can pause.
        if self._in_one_piece(engine, checkpoint, give_up):
            return True
        if give_up is None or self._engine != "incremental" or self._clock.stopped():
            return False
        return self._by_adjacency("walk", Checkpoint(keep=checkpoint.keep), executor)

    def _suits_adjacency(self) -> bool:
        """A segment has no ridges to cross. With flows or side rows, no row is sure to be a facet to start from."""
        has_a_start = self._flow is None and not self.formulation.instance.constraints
        return self.cone.rank > 2 and (has_a_start or bool(self._known_facets()))

    def _in_one_piece(
        self, engine: str, checkpoint: Checkpoint, give_up: Callable[[Description], bool] | None = None
    ) -> bool:
        cone, clock = self.cone, self._clock
        self._engine = chosen_engine(engine, cone.generators)
        # A stopped run lists the known facets. If they take long to test, that cannot wait until then.
        if self._known_are_slow:
            self._known_facets()
        found = cone_facets(cone, engine, clock, self._report, checkpoint, self._receive, give_up)
        self._engine = found.engine
        if not found.complete:
            self._known_facets()
        return found.complete

    def _by_adjacency(self, engine: str, checkpoint: Checkpoint, executor: Executor | None) -> bool:
        """The engine `walk` skips the short facets. With any other, all are explored by that engine."""
        cone, clock = self.cone, self._clock
        self._engine, seeds = engine, iter(self._known_facets())
        short = short_span(self.formulation.instance) if engine == "walk" else None
        symmetry = self._labeller.symmetry
        guide = Spans(self.formulation, symmetry.orbit, short, symmetry.written)
        if engine == "walk":
            engine, seeds = "incremental", itertools.chain(seeds, guide.seeds(cone, clock))
        self._adjacency = AdjacencyDecomposition(cone, guide, self._receive, clock, self._report)
        with ThreadPoolExecutor(clock.threads) as pool:
            self._adjacency.run(seeds, engine, checkpoint, executor or pool)
        return self._adjacency.complete

    @property
    def _known_are_slow(self) -> bool:
        return len(self._known) * self.cone.generators.size * self.cone.rank > _QUICK_RANK_TESTS

    def _known_facets(self) -> list[Vector]:
        """Those of the known inequalities that are facets. Each is listed as soon as it has passed."""
        if self._passed is not None:
            return self._passed
        clock = self._clock if self._known_are_slow else UNLIMITED
        first = itertools.islice(self._known, 2000)
        normals = (self.cone.normal_form(normal_of(self.formulation, inequality)) for _, inequality in first)
        facets = []
        for normal in paced(clock, dict.fromkeys(normals)):
            if self.cone.is_facet(normal, clock):
                facets.append(normal)
                self._receive([normal])
        self._passed = sorted(facets)
        return self._passed

    def _receive(self, normals: Iterable[Vector]) -> None:
        """Facets of the cone are labelled in batches. Soon after a stop, no more are taken."""
        for normal in normals:
            self._waiting.append(normal)
            if len(self._waiting) >= self.cone.batch:
                self._label_waiting()
                if reason := self._clock.stopped():
                    self._spare_batches -= 1
                    if self._spare_batches < 0:
                        raise Stopped(reason)

    def _label_waiting(self) -> None:
        normals, self._waiting = self._waiting, []
        rows = integer_array(normals, self.formulation.size + 1)
        if not satisfied(rows, self.cone.generators).all():
            if self._resumed:
                raise InputError("an inequality that cuts off a schedule was listed in the checkpoint")
            raise VerificationError("an inequality that cuts off a schedule was listed")
        for normal in itertools.compress(normals, self._of_the_polytope(rows)):
            self._labeller.add(normal)

    def _of_the_polytope(self, normals: Ints) -> Flags:
        """Which facets of the cone are facets of the polytope too."""
        if not self._reduced:
            return (normals[:, 1:] != 0).any(axis=1)
        rows = normals.astype(float)
        tight = rows[:, 1:] @ self._points.T.astype(float) == -rows[:, :1]
        idle = self._points[:, self._roots] == 0
        return (tight.astype(np.float32) @ idle.astype(np.float32) > 0).all(axis=1)
