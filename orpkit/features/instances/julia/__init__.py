"""Julia data files, which are read and never run.

`syntax` divides a file into statements. `arithmetic` computes the plain assignments. For any other
statement, `effects` says what it could change, and `reader` then treats those names as unknown.
"""

from orpkit.features.instances.julia.reader import parse_julia

__all__ = ["parse_julia"]
