"""The separator `shapes`: it gets a stock of shapes for an instance, and searches that."""

from fractions import Fraction

from polytope.model.formulation import Formulation
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.separators.interface import Point, clock_of
from separation.separators.shape_search import ShapeSearch
from separation.shapes.stock import Order, Stock, stock_for


class ShapeSeparator:
    """It keeps the stock of the latest instance. Where its caller has given it none, it uses no cache."""

    def __init__(self, options: Order) -> None:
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
        if self._search is not None and self._search.formulation is formulation:
            return self._search
        if self.stock is None or self.stock.instance != formulation.instance:
            stock = stock_for(self._options, formulation.instance, clock, SILENT)
            if stock.stopped_by != "completed":
                raise Stopped(stock.stopped_by)
            self.stock = stock
        self._search = ShapeSearch(self.stock.shapes, formulation, self._options.longest_span)
        return self._search
