"""The operations across a list, as a spreadsheet has them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from indexloom.engine.spreadsheet.cells import Call, Range, Term, call
from indexloom.rules.formula.cells.operations import compared
from indexloom.rules.formula.tree import NUMBER, Node

if TYPE_CHECKING:
    from indexloom.rules.formula.cells.translation import Places, Translator


def _listed(translator: "Translator", node: Node, day: int, places: "Places") -> Term | None:
    return translator.term(node.args[places[0]], day, places[1:])


def _reduced(name: str, translator: "Translator", node: Node, day: int, places: "Places") -> Term:
    (values,) = node.args
    if not places:
        return call(name, translator.row(values, day))
    each = range(values.shape.sizes[0])
    return call(name, *(translator.cell(values, day, (item, *places)) for item in each))


def _total(translator: "Translator", node: Node, day: int, places: "Places") -> Term | None:
    """That of a product is one SUMPRODUCT, without the blank items at either end."""
    if places:
        return _reduced("SUM", translator, node, day, places)
    factors = list(translator.factors(node.args[0], day))
    present = np.ones(node.args[0].shape.size, bool)
    for _, own in factors:
        present &= True if own is None else own
    if not present.any():
        return None
    items = range(int(present.argmax()), len(present) - int(present[::-1].argmax()))
    rows = [translator.row(factor, day, items) for factor, _ in factors]
    return call("SUMPRODUCT" if len(rows) > 1 else "SUM", *rows)


def _picked(
    translator: "Translator", values: Node, day: int, number: Term, inner: "Places"
) -> Call:
    """The item with that whole number, which counts from 1."""
    if inner:
        number = call("-", number, 1) * values.shape.sizes[1] + (inner[0] + 1)
    return call("INDEX", translator.row(values, day), number)


def _item(translator: "Translator", node: Node, day: int, places: "Places") -> Term | None:
    values, numbers = node.args
    number, inner = translator.simple(numbers, day, places), places[len(numbers.shape.sizes) :]
    if isinstance(number, float) and number in range(1, values.shape.sizes[0] + 1):
        return translator.simple(values, day, (int(number) - 1, *inner))
    whole = call("ROUND", number, 0)
    exists = compared("==", number, call("MAX", whole, 1))
    return call("IF", exists, _picked(translator, values, day, whole, inner), call("NA"))


def _count(tests: Call) -> Call:
    return call("SUMPRODUCT", tests * 1)


def _lookup(translator: "Translator", node: Node, day: int, places: "Places") -> Term:
    x, edges, values = node.args
    value, inner = translator.simple(x, day, places), places[len(x.shape.sizes) :]
    passed = _count(compared("<=", translator.row(edges, day), value, x.shape.is_date))
    return _picked(translator, values, day, passed + 1, inner)


def _rank(translator: "Translator", node: Node, day: int, places: "Places") -> Term:
    cells, (place,) = translator.row(node.args[0], day).cells, places
    rank = _count(compared(">", Range(cells), cells[place])) + 1
    if not place:
        return rank
    return rank + _count(compared("==", Range(cells[:place]), cells[place]))


def _risk(translator: "Translator", node: Node, day: int, places: "Places") -> Term:
    weights, covariances = node.args
    count = weights.shape.size

    def weighted(day: int, places: "Places") -> Term:
        own = range(places[0] * count, (places[0] + 1) * count)
        rows = translator.row(weights, day), translator.row(covariances, day, own)
        return call("SUMPRODUCT", *rows)

    cell = translator.helper(node, "weighted covariances for", weights.shape, weighted)
    products = Range([cell(day, (item,)) for item in range(count)])
    variance = call("SUMPRODUCT", translator.row(weights, day), products)
    # A perfect hedge can come out a hair below zero.
    return call("SQRT", call("MAX", variance, 0))


def _cap(translator: "Translator", node: Node, day: int, places: "Places") -> Term:
    """`min(limit, scale × weight)`, with the scale that keeps the sum.

    Each item gives a candidate: the scale if just the items that are nearer to their limits were
    capped. The right one is the largest.
    """
    weights, limit = node.args

    def all_of(day: int) -> tuple[Range, Term]:
        limits = translator.row(limit, day) if limit.shape.sizes else translator.simple(limit, day)
        return translator.row(weights, day), limits

    def candidate(day: int, places: "Places") -> Term:
        row, limits = all_of(day)
        own, own_limit = (translator.simple(arg, day, places) for arg in node.args)
        sides = (row * own_limit, call("*", limits, own)) if limit.shape.sizes else (row, own)
        capped = call("SUMPRODUCT", call(">", *sides) * limits)
        free = call("SUMPRODUCT", call("<=", *sides) * row)
        return call("IF", call(">", free, 0), (call("SUM", row) - capped) / free, 1)

    candidates = translator.helper(node, "possible scale for", weights.shape, candidate)

    def scale(day: int, places: "Places") -> Term:
        row, limits = all_of(day)
        largest = call("MAX", Range([candidates(day, (i,)) for i in range(len(row.cells))]), 1)
        scaled = row * largest
        excess = call("SUMPRODUCT", call(">", scaled, limits) * (scaled - limits))
        keeps_sum = compared(">=", call("SUM", row) * largest - excess, call("SUM", row))
        return call("IF", keeps_sum, largest, call("NA"))

    factor = translator.helper(node, "scale for", NUMBER, scale)(day, ())
    own, own_limit = (translator.simple(arg, day, places) for arg in node.args)
    return call("MIN", factor * own, own_limit)


ACROSS_LISTS: dict[str, Callable[["Translator", Node, int, "Places"], Term | None]] = {
    "list": _listed,
    "total": _total,
    "product": partial(_reduced, "PRODUCT"),
    "item": _item,
    "lookup": _lookup,
    "rank": _rank,
    "risk": _risk,
    "cap": _cap,
}
