"""The separator `shapes`: it gets a stock of shapes for an instance, and searches that."""

from dataclasses import replace
from fractions import Fraction

from polytope.model.formulation import Formulation
from polytope.model.instance import Instance
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT, Reporter
from polytope.runtime.stops import Stopped
from separation.cuts.cut import Cut
from separation.cuts.ordinary import ordinary_formulation, ordinary_instance
from separation.separators.catalogue import Shapes
from separation.separators.interface import Point, clock_of
from separation.shapes.enumerated import Cache
from separation.shapes.search import ShapeSearch
from separation.shapes.stock import Stock, stock_for

_LISTING_SHARE = 0.5
"""Of a time limit. The shapes that are listed by then need time to do their work."""


class ShapeSeparator:
    """It keeps the stock of the latest instance. Where `stocked` has given it none, it uses no cache."""

    def __init__(self, options: Shapes) -> None:
        self._options = options
        self.stock: Stock | None = None
        self._search: ShapeSearch | None = None

    def separate(self, point: Point) -> list[Cut]:
        try:
            return self._search_in(point.formulation, clock_of(point)).separate(point)
        except Stopped:
            return []

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        search = self._search_in(formulation, clock)
        assert self.stock is not None
        return self.stock.stopped_by == "completed" and search.satisfies_all(point, clock)

    def _search_in(self, formulation: Formulation, clock: Clock) -> ShapeSearch:
        formulation = ordinary_formulation(formulation)
        if self._search is not None and self._search.formulation is formulation:
            return self._search
        if self.stock is None or self.stock.instance != formulation.instance:
            stock = stock_for(self._options, formulation.instance, clock, SILENT)
            if stock.stopped_by != "completed":
                raise Stopped(stock.stopped_by)
            self.stock = stock
        self._search = ShapeSearch(self.stock.shapes, formulation, longest_span(self._options))
        return self._search


def longest_span(options: Shapes) -> int | None:
    """The window limits given shapes. The families of an enumerated list reach beyond it."""
    return None if options.shapes is None else options.window


def stocked(
    options: Shapes, instance: Instance, clock: Clock, report: Reporter, cache: Cache | None
) -> tuple[Shapes, Stock]:
    """A copy that holds its stock. Its sources give way to the shapes themselves, which a result can record."""
    stock = stock_for(options, ordinary_instance(instance), clock, report, cache, _LISTING_SHARE)
    ready = replace(options, shapes=None if options.shapes is None else stock.shapes)
    ready._separator.stock = stock
    return ready, stock
