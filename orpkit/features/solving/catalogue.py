"""The methods of `solve`, as their options. The command line reads this file, so it imports nothing slow."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias, get_args

from decomposition.benders.options import BendersOptions
from decomposition.branch_and_price.options import BranchAndPriceOptions
from orpkit.features.cuts.sources import cut_source
from polytope.model.traits import Needs, Trait
from polytope.runtime.errors import InputError, one_of, shown
from polytope.runtime.options import Options, choice, described, options_of, python_object, summary_of, text
from separation.separators.catalogue import SEPARATOR_OPTIONS, SEPARATORS, SeparatorChoice, listed_separators

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from orpkit.features.cuts.given import CutSource

MipSolver = Literal["highs", "scip", "cp-sat"]
BlockChoice = Literal["core", "modules", "components", "whole"]
BlockPricer = Literal["oracle", "mip"]


def _executor(value: Any, name: str) -> object:
    if not callable(getattr(value, "submit", None)):
        raise InputError(f"{name} must be an executor of concurrent.futures, not {shown(value)}")
    return value


def _address(value: Any, name: str) -> object:
    if not isinstance(value, str):
        raise InputError(f"{name} must be an address such as 'tcp://127.0.0.1:8786', not {shown(value)}")
    return value


def _solver(help: str) -> MipSolver:
    return choice("highs", get_args(MipSolver), help)


def _cuts(more: str = "") -> Any:
    return text("FILE", f"A result of cuts or facets, to verify and use.{more}", cut_source)


def _family(default: str) -> Any:
    help = f"Separators: {', '.join(SEPARATORS)}. Default: {default}."
    return text("F[,F...]", help, lambda value, _: listed_separators(value))


@dataclass(frozen=True, kw_only=True)
class Auto(Options):
    """Labelling, joined by the MIP if it does not finish soon. For other problems, branch-and-price."""

    name: ClassVar[str] = "auto"
    needs: ClassVar[Needs] = ()

    solver: MipSolver = _solver("The solver of the MIP.")
    cuts: CutSource | None = _cuts(" Labelling has no use for cuts, so the MIP then runs alone.")


@dataclass(frozen=True)
class Labelling(Options):
    """Exact dynamic programming with dominance and completion bounds. It has no options."""

    name: ClassVar[str] = "labelling"
    needs: ClassVar[Needs] = ()


@dataclass(frozen=True, kw_only=True)
class Mip(Options):
    """The compact model on a general-purpose solver, with a gap of zero. Nonlinear problems go to SCIP."""

    name: ClassVar[str] = "mip"
    needs: ClassVar[Needs] = ()

    solver: MipSolver = _solver("The solver, for a replacement instance.")
    cuts: CutSource | None = _cuts()


@dataclass(frozen=True, kw_only=True)
class BranchAndCut(Options):
    """Rounds of our cuts at the root, and then SCIP's tree with our separators in it."""

    name: ClassVar[str] = "branch-and-cut"
    needs: ClassVar[Needs] = ()

    family: SeparatorChoice | None = _family(
        "structured, and hull by a split of the costs or else over short windows"
    )
    cuts: CutSource | None = _cuts()


@dataclass(frozen=True, kw_only=True)
class Benders(BendersOptions):
    """Benders decomposition, with the occasions in the master and a subproblem for each component.

    A switch that is left at None is on, unless `classic` is.
    """

    name: ClassVar[str] = "benders"
    needs: ClassVar[Needs] = (Trait.SEPARABLE,)

    cuts: CutSource | None = _cuts()


@dataclass(frozen=True, kw_only=True)
class BranchAndPrice(BranchAndPriceOptions):
    """Column generation in a tree, over blocks of components, groups of machines or nonconvex blocks.

    `blocks`, `pricer`, `family` and `cuts` are for replacement instances.
    """

    name: ClassVar[str] = "branch-and-price"
    needs: ClassVar[Needs] = ()

    blocks: BlockChoice = choice(
        "core",
        get_args(BlockChoice),
        "The partition into blocks. Core puts the parts that cause most of the gap in one. "
        "Whole is one block, which only side constraints and cuts link.",
    )
    pricer: BlockPricer = choice("oracle", get_args(BlockPricer), "What prices a block.")
    family: SeparatorChoice | None = _family("none")
    cuts: CutSource | None = _cuts()
    scheduler: str | None = text("ADDRESS", "Price the blocks on this Dask scheduler.", _address)
    executor: Executor | None = python_object("Price the blocks through this executor.", _executor)


Method: TypeAlias = Auto | Labelling | Mip | BranchAndCut | Benders | BranchAndPrice
METHODS: dict[str, type[Method]] = {kind.name: kind for kind in get_args(Method)}


def keywords_of(kind: type[Options]) -> list[str]:
    """A method's own options and, if it takes separators, theirs."""
    own = list(options_of(kind))
    return own + list(SEPARATOR_OPTIONS) if "family" in own else own


def refuse_foreign_options(method: str, keys: Iterable[str], accepted: dict[str, list[str]]) -> None:
    """`accepted` gives the keywords of each method that applies. An option that would do nothing is refused."""
    for key in keys:
        if key not in accepted[method]:
            one_of(key, dict.fromkeys(k for kind in METHODS.values() for k in keywords_of(kind)), "option")
            owners = " and ".join(name for name, known in accepted.items() if key in known)
            raise InputError(
                f"the option {key} is for {owners or 'replacement instances'}, but not for {method}"
            )


def methods_described() -> str:
    """Every method and separator with its options, for the docstring of `solve`."""
    lines = []
    for title, kinds in (("Methods", METHODS), ("Separators", SEPARATORS)):
        lines.append(f"    {title}:")
        for name, kind in kinds.items():
            lines.append(f'        {kind.__name__}, or "{name}": {summary_of(kind)}')
            lines.append(described(options_of(kind), indent=12))
        lines.append("")
    return "\n".join(lines)
