"""`generalize`, and the part of `prove` that decides a family for all lives."""

from collections.abc import Mapping, Sequence

from polytope.facets.enumeration import Enumerator
from polytope.facets.listing import FacetList
from polytope.facets.vertices import with_advice
from polytope.model.inequality import Inequality
from polytope.model.instance import Instance, require_replacement
from polytope.model.selection import select
from polytope.parametric import finding
from polytope.parametric.family import MAX_COEFFICIENT, ParametricFamily
from polytope.parametric.proving import TESTED_MEMBERS, require_plain
from polytope.parametric.results import Generalization
from polytope.parametric.templates import PARAMETERS
from polytope.polyhedra.cone import Checkpoint
from polytope.runtime.errors import InputError, require_type, some_names, whole_number
from polytope.runtime.progress import ProgressCallback
from polytope.runtime.running import running
from polytope.solvers.smt import require_z3

Lives = str | Sequence[str | int] | Mapping[str, str | int]

_LISTING_FRACTION = 0.5
"""Of a time limit. A list that takes longer has more shapes than the rest of the time can generalize."""


def family_for(
    instance: Instance, inequality: object, lives: Lives | None, where: str | Sequence[str] | None
) -> ParametricFamily:
    """The family that `prove` was given."""
    require_plain(instance)
    names = [part.name for part in instance.components]
    if isinstance(inequality, ParametricFamily):
        if lives is not None or where is not None:
            raise InputError("a ParametricFamily has its own lives and conditions")
        family = inequality
    else:
        if lives is None:
            raise InputError("conditions on parameters need the lives too, such as L,L+1")
        require_type(inequality, str | Inequality, "an inequality", "text")
        require_type(
            lives, str | list | tuple | Mapping, "lives", "text such as 'L,L+1', a list or a mapping"
        )
        if not isinstance(lives, Mapping):
            listed = lives.split(",") if isinstance(lives, str) else lives
            if len(listed) != len(names):
                raise InputError(
                    f"lives: expected one for each of {some_names(names)}, but found {len(listed):,}"
                )
            lives = dict(zip(names, listed, strict=True))
        family = ParametricFamily(str(inequality), lives, () if where is None else where)
    if {name for name, _ in family.lives} != set(names):
        raise InputError(f"lives: expected one for each of {some_names(names)}, and for no other name")
    return family


def generalize(
    source: Instance | FacetList,
    *,
    parameters: int = finding.FURTHER_PARAMETERS,
    max_rhs: int | None = None,
    facet_tests: int = TESTED_MEMBERS,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    progress: ProgressCallback | None = None,
) -> Generalization:
    """Find families that hold an instance's facets, and prove them valid for all longer lives.

    The shortest life becomes the parameter L, and the others keep their distance from it: lives 4, 5 become L, L+1.

    Args:
        source: An instance, whose facets are then listed, or such a list. Its components have only lives, of at
            least 2.
        parameters: The most that a family has besides L, up to 5. With more, families are fewer but harder to read.
        max_rhs: Facets with a larger right side are left as they are.
        facet_tests: How many members of each family are tested for being facets.
        time_limit: In seconds. Listing the facets may take half of it.
        memory_limit: In GB for the whole process. Default: half of what it may use.
        threads: Default: all cores.
        progress: Called with a `Progress` now and then.

    Returns:
        The proved families, the simplest first, and the shapes that are in none. At a limit or on Ctrl-C, those
        found so far.

    Raises:
        InputError: An argument is wrong, the instance has more than lives, or it has too many vertices to list.
        MissingExtra: z3 is not installed.
        Stopped: The run ended while the vertices were listed.
    """
    instance = source.instance if isinstance(source, FacetList) else source
    require_replacement(instance)
    select(instance, finding.GENERALIZING)
    options = finding.Options(
        whole_number(parameters, "the number of parameters", 0, len(PARAMETERS) - 1),
        MAX_COEFFICIENT
        if max_rhs is None
        else whole_number(max_rhs, "the largest right side", 1, MAX_COEFFICIENT),
        whole_number(facet_tests, "the number of facet tests", 0, 10_000),
    )
    require_z3()
    with running(time_limit, memory_limit, threads, progress=progress) as (clock, report):
        if not isinstance(source, FacetList):
            with with_advice(instance):
                enumerator = Enumerator(instance, clock.within(_LISTING_FRACTION * clock.remaining), report)
            source = enumerator.run("auto", False, Checkpoint(), None)
        return finding.generalize(source, options, clock, report)
