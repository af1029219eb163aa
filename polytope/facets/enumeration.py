"""The complete list of facets.

Let the polytope P be plain and of full dimension. A facet with a negative coefficient is x <= z or
z <= 1, since that variable could otherwise be raised. So all facets but z <= 1 are facets of
Q = P + {0 <= x <= z}, which has far fewer generators. Conversely, a facet of Q is one of P if, for each
step, it holds a point with no occasion there. Every other polytope is computed from all its vertices.
"""

import hashlib
import itertools
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from polytope.facets.families import Families, model_rows
from polytope.facets.listing import FacetList, inequality_of, labelled, normal_of
from polytope.facets.symmetry import Symmetry
from polytope.facets.vertices import TooManyVertices, all_vertices, is_reducible, reduced_points, reduced_rays
from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.polyhedra.adjacency import adjacent_facets
from polytope.polyhedra.cone import (
    Checkpoint,
    Cone,
    Vector,
    chosen_engine,
    cone_facets,
    integer_array,
    satisfied,
)
from polytope.runtime.arrays import Ints
from polytope.runtime.clock import Clock
from polytope.runtime.errors import InputError, VerificationError


class Enumerator:
    """The generators of an instance, from which one run lists the facets."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.formulation = formulation = Formulation(instance)
        self._clock, self._reduced = clock, is_reducible(instance)
        self._points = reduced_points(formulation) if self._reduced else all_vertices(formulation)
        rays = reduced_rays(formulation) if self._reduced else self._points[:0]
        count = len(self._points) + len(rays)
        # Q has several facets for each generator on the way, and each has two bits for each generator.
        needed = 100 * count * formulation.size + (2 * count * count if self._reduced else 0)
        if needed > clock.free_memory():
            raise TooManyVertices(f"the {count:,} generators would need about {needed / 2**30:.3g} GB")
        rows = [
            np.insert(self._in_order(rays), 0, 0, axis=1),
            np.insert(self._in_order(self._points), 0, 1, axis=1),
        ]
        self.cone = Cone(np.concatenate(rows).astype(np.int64))
        families = Families(instance)
        self._known = [
            *model_rows(formulation),
            *((m.family, families.inequality(m)) for m in families.members()),
        ]

    def _in_order(self, points: Ints) -> Ints:
        """By occasions, then by size. Of the orders tried, this kept the facets on the way fewest."""
        keys = np.column_stack((points[:, self.formulation.z], points.sum(axis=1), points))
        return points[np.lexsort(keys.T[::-1])]

    def fingerprint(self, adjacency: bool) -> str:
        """Equal for two runs only if one can resume the other."""
        digest = hashlib.sha256(self.cone.generators.astype("<i8").tobytes()).hexdigest()[:32]
        return f"{'adjacency' if adjacency else 'incremental'}-{digest}"

    def run(
        self, engine: str, adjacency: bool, checkpoint: Checkpoint, executor: Executor | None = None
    ) -> FacetList:
        cone, clock, formulation = self.cone, self._clock, self.formulation
        chosen_engine(engine, cone.generators)
        if adjacency and cone.rank > 2:
            orbit = Symmetry(formulation, cone.normal_form).orbit
            with ThreadPoolExecutor(clock.threads) as pool:
                found = adjacent_facets(
                    cone, self._known_facets(), orbit, engine, clock, checkpoint, executor or pool
                )
        elif checkpoint.keep is not None and not adjacency:
            found = cone_facets(cone, "incremental", clock, checkpoint)
        else:
            found = cone_facets(cone, engine, clock)
        normals = found.facets if found.complete else sorted({*found.facets, *self._known_facets()})
        if not satisfied(integer_array(normals, formulation.size + 1), cone.generators).all():
            fault = InputError if checkpoint.state else VerificationError
            raise fault(
                "an inequality that cuts off a schedule was listed"
                + " in the checkpoint" * bool(checkpoint.state)
            )
        return FacetList(
            dimension=cone.rank - 1,
            complete=found.complete,
            engine=found.engine,
            equations=tuple(inequality_of(formulation, equation) for equation in cone.equations),
            facets=labelled(formulation, self._of_the_polytope(normals), self._known, cone.normal_form),
            seconds=clock.seconds,
            stopped_by="completed" if found.complete else clock.stopped() or "memory_limit",
            instance=formulation.instance,
            statistics={"generators": len(cone.generators), "reduced": self._reduced, "adjacency": adjacency},
        )

    def _known_facets(self) -> list[Vector]:
        first = itertools.islice(self._known, 2000)
        normals = {self.cone.normal_form(normal_of(self.formulation, inequality)) for _, inequality in first}
        return sorted(filter(self.cone.is_facet, normals))

    def _of_the_polytope(self, normals: list[Vector]) -> list[Vector]:
        if not self._reduced:
            return [normal for normal in normals if any(normal[1:])]
        points, size = self._points.astype(float), self.formulation.size
        idle = self._points[:, self.formulation.z] == 0
        kept = [n for n in normals if idle[points @ np.array(n[1:], dtype=float) == -n[0]].any(axis=0).all()]
        return kept + [(1, *(-int(j == z) for j in range(size))) for z in self.formulation.z]
