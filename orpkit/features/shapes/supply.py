"""What the separators `shapes` and `automaton` need from files: those that its user names, and the cache."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from orpkit.features.shapes.cache import ShapeCache, cache_folder
from orpkit.features.shapes.codec import saved_source
from orpkit.formats.documents import read_document
from orpkit.formats.files import located
from polytope.model.instance import Instance
from polytope.model.relaxations import relaxed_instance
from polytope.runtime.clock import Clock
from polytope.runtime.progress import Reporter
from separation.separators.catalogue import OfShapes, Shapes
from separation.separators.interface import Separator
from separation.shapes.given import Source, source_of
from separation.shapes.stock import Stock, stock_for

_LISTING_FRACTION = 0.5
"""Of a time limit. The shapes that are listed by then need time to do their work."""


def read_source(given: object) -> Source:
    """A file, a result's JSON, or an object."""
    if isinstance(given, str | os.PathLike):
        with located(given):
            return saved_source(read_document(given), os.fspath(given))
    with located("shapes"):
        return saved_source(dict(given), "shapes") if isinstance(given, Mapping) else source_of(given)


def with_stock(
    options: OfShapes, instance: Instance, clock: Clock, report: Reporter
) -> tuple[OfShapes, Stock]:
    """A copy that holds its stock. Its sources give way to the shapes themselves, which a result can record."""
    order, folder = options._separator.order, cache_folder()
    if order.sources is not None:
        order = order._replace(sources=tuple(map(read_source, order.sources)))
    cache = None if folder is None else ShapeCache(folder)
    stock = stock_for(order, relaxed_instance(instance, options), clock, report, cache, _LISTING_FRACTION)
    ready = copy.copy(options)
    if isinstance(options, Shapes) and order.sources is not None:
        ready = replace(options, shapes=stock.shapes)
    ready._separator.stock = stock
    return ready, stock


def with_shapes(
    separators: Sequence[Separator], instance: Instance, clock: Clock, report: Reporter
) -> tuple[list[Separator], list[Stock]]:
    """The separators, ready to run, and the stock of each that has one."""
    ready, stocks = list(separators), []
    for position, separator in enumerate(separators):
        if isinstance(separator, OfShapes):
            ready[position], stock = with_stock(separator, instance, clock, report)
            stocks.append(stock)
    return ready, stocks
