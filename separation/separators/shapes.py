"""The separators `shapes` and `automaton`: each gets a stock of shapes for an instance, and searches that."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from polytope.model.formulation import Formulation
from polytope.runtime.clock import Clock
from polytope.runtime.progress import SILENT
from polytope.runtime.stops import Stopped
from separation.certificates.cut import Cut
from separation.separators.interface import Point, clock_of
from separation.separators.shape_search import ShapeSearch
from separation.separators.word_search import WordSearch
from separation.shapes.shape import Shape
from separation.shapes.stock import Order, Stock, stock_for

Search = ShapeSearch | WordSearch


class ShapeSeparator:
    """It keeps the stock of the latest instance. Where its caller has given it none, it uses no cache."""

    def __init__(
        self, order: Order, new_search: Callable[[Sequence[Shape], Formulation, Clock], Search]
    ) -> None:
        self.order, self._new_search = order, new_search
        self.stock: Stock | None = None
        self._search: Search | None = None

    def separate(self, point: Point) -> list[Cut]:
        try:
            return self._search_in(point.formulation, clock_of(point)).separate(point)
        except Stopped:
            return []

    def accepts(self, formulation: Formulation, point: list[Fraction], clock: Clock) -> bool:
        search = self._search_in(formulation, clock)
        assert self.stock is not None
        return self.stock.stopped_by == "completed" and search.satisfies_all(point, clock)

    def _search_in(self, formulation: Formulation, clock: Clock) -> Search:
        if self._search is not None and self._search.formulation is formulation:
            return self._search
        if self.stock is None or self.stock.instance != formulation.instance:
            stock = stock_for(self.order, formulation.instance, clock, SILENT)
            if stock.stopped_by != "completed":
                raise Stopped(stock.stopped_by)
            self.stock = stock
        self._search = self._new_search(self.stock.shapes, formulation, clock)
        return self._search
