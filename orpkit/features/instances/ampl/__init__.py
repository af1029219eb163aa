"""AMPL data files, by the grammar of GNU MathProg's data section."""

from orpkit.features.instances.ampl.values import parse_ampl

__all__ = ["parse_ampl"]
