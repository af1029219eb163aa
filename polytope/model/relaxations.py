"""The relaxation of an instance that an algorithm can work on.

A separator need not refuse an instance that lacks a trait. It can cut off a point of a relaxation that has the
trait, and its cuts hold for the instance too. The relaxation's columns are the first of the instance's.
"""

from weakref import WeakKeyDictionary

from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.model.selection import select, suits
from polytope.model.traits import LIVES_ALONE, Algorithm, Needs, Shortcut
from polytope.model.transforms import Subsystem, without_constraints, without_intervals

_ORDINARY = Shortcut("the ordinary model", LIVES_ALONE)
_KEPT: WeakKeyDictionary[Formulation, dict[Needs, Formulation]] = WeakKeyDictionary()
"""Separators keep their work for as long as they are given the same object."""
_MOST_KEPT_PARTS = 5_000
"""Of one formulation. This limits the memory."""
_PARTS: WeakKeyDictionary[Formulation, dict[Subsystem, Instance]] = WeakKeyDictionary()


def relaxed_instance(instance: Instance, algorithm: Algorithm = _ORDINARY) -> Instance:
    """The instance itself if it suits the algorithm. By default, the *ordinary* one, which only lives describe."""
    for relax in (without_intervals, without_constraints):
        if not suits(instance, algorithm):
            instance = relax(instance)
    select(instance, algorithm)
    return instance


def relaxed_formulation(formulation: Formulation, algorithm: Algorithm = _ORDINARY) -> Formulation:
    if suits(formulation.instance, algorithm):
        return formulation
    kept = _KEPT.setdefault(formulation, {})
    if algorithm.needs not in kept:
        kept[algorithm.needs] = Formulation(relaxed_instance(formulation.instance, algorithm))
    return kept[algorithm.needs]


def named_relaxations(formulation: Formulation) -> list[Formulation]:
    """The other formulations to which a certificate may refer, the simplest first.

    They lack the side constraints, or the y, or both. Without y, the lives are those of the tables or those stated.
    """
    own = formulation.instance
    instances = [
        relaxed
        for base in (without_constraints(own), own)
        for relaxed in (without_intervals(base), without_intervals(base, tighten=False), base)
    ]
    return [
        Formulation(each) for k, each in enumerate(instances) if each != own and each not in instances[:k]
    ]


def part_of(subsystem: Subsystem, formulation: Formulation) -> Instance:
    """The subsystem as an instance. It is kept, since side rows take long to project."""
    if not formulation.instance.constraints:
        return subsystem.of(formulation.instance)
    kept = _PARTS.setdefault(formulation, {})
    if subsystem not in kept:
        if len(kept) >= _MOST_KEPT_PARTS:
            kept.clear()
        kept[subsystem] = subsystem.of(formulation.instance)
    return kept[subsystem]
