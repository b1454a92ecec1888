"""Giving each name of a formula its meaning, and each part its shape."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from indexloom.errors import suggest
from indexloom.rules.formula.tree import (
    DATE,
    NUMBER,
    OF_SCHEDULES,
    WINDOWS,
    FormulaError,
    Node,
    Shape,
)

MOST_DAYS, MOST_ITEMS = 2_600, 10_000
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# What takes dates as well as numbers, and gives the same.
_OF_EITHER = ("lag", "at", "highest", "lowest", "min", "max", "list")
_ACROSS = ("total", "product", "rank", "covariance", "item", "cap", "risk")


@dataclass(frozen=True)
class Names:
    """What a formula may name."""

    inputs: Mapping[str, Shape]
    parameters: Mapping[str, Shape]
    variables: Mapping[str, Shape]
    schedules: Collection[str]
    #: The values of the parameters that stand as lags or windows.
    counts: Mapping[str, object]


def checked(node: Node, names: Names, lenient: bool = False) -> Node:
    """If `lenient`, shapes that do not fit give a number: those on a circle are still guesses."""
    if node.op == "name":
        return _named(node, names)
    if node.op in ("high", "low"):
        _require_among(node, names.inputs, "input")
        role = f"{node.op}({node.value})"
        return replace(node, op="input", value=role, shape=names.inputs[node.value])
    if node.op in OF_SCHEDULES:
        _require_among(node, names.schedules, "schedule")
    elif node.op in ("lag", *WINDOWS):
        node = replace(node, value=_days(node, names))
    node = replace(node, args=tuple([checked(arg, names, lenient) for arg in node.args]))
    try:
        shape = Shape(_sizes(node), _is_date(node))
        if shape.size > MOST_ITEMS:
            raise FormulaError(
                f"this is {shape}, and the most is {MOST_ITEMS:,} in all", node.start
            )
    except FormulaError:
        if not lenient:
            raise
        shape = NUMBER
    return replace(node, shape=shape)


def _named(node: Node, names: Names) -> Node:
    name = node.value
    kinds = {"input": names.inputs, "parameter": names.parameters, "variable": names.variables}
    for kind, shapes in kinds.items():
        if name in shapes:
            return replace(node, op=kind, shape=shapes[name])
    if name in ("today", "days"):
        return replace(node, op=name, shape=DATE if name == "today" else NUMBER)
    if name in ("true", "false"):
        return replace(node, op="number", value=float(name == "true"))
    if name == "t":
        raise FormulaError(
            "`t` stands only in a lag, as in `x[t-1]`. The date is `today`", node.start
        )
    if name in names.schedules:
        raise FormulaError(
            f"{name} is a schedule. Write `on({name})` or `last({name})`", node.start
        )
    known = [*(each for shapes in kinds.values() for each in shapes), "today", "days"]
    raise FormulaError(f"unknown name {name!r}.{suggest(name, known)}", node.start)


def _require_among(node: Node, known: Collection[str], kind: str) -> None:
    if node.value not in known:
        problem = f"there is no {kind} {node.value!r}.{suggest(node.value, known)}"
        raise FormulaError(problem, node.end - len(node.value) - 1)


def _days(node: Node, names: Names) -> int:
    count, least = node.value, int(node.op != "lag")
    if isinstance(count, str):
        _require_among(node, names.parameters, "parameter")
        count = names.counts[count]
    if not isinstance(count, int | float) or count % 1 or not least <= count <= MOST_DAYS:
        kind = "a window" if least else "a lag cannot look ahead, and"
        problem = f"{kind} is a whole number from {least} to {MOST_DAYS:,}, not {count}"
        raise FormulaError(problem, node.start)
    return int(count)


def _is_date(node: Node) -> bool:
    op, dates = node.op, [arg.shape.is_date for arg in node.args]
    first = bool(dates and dates[0])
    match op:
        case "date" | "last" | "next":
            wanted, is_date = [], True
        case "+":
            wanted, is_date = [first, dates[1] and not first], any(dates)
        case "-":
            wanted, is_date = [first, dates[1] and first], first and not dates[1]
        case "if":
            wanted, is_date = [first, False, first], first
        case "item":
            wanted, is_date = [first, False], first
        case "lookup":
            wanted, is_date = [first, first, dates[2]], dates[2]
        case "day" | "month" | "year" | "year_fraction":
            wanted, is_date = [True] * len(dates), False
        case _:
            takes_dates = op in (*_OF_EITHER, *COMPARISONS, "defined")
            wanted, is_date = [first and takes_dates] * len(dates), first and op in _OF_EITHER
    _require_kinds(node.args, wanted)
    return is_date


def _require_kinds(args: tuple[Node, ...], dates_wanted: list[bool]) -> None:
    for arg, is_date in zip(args, dates_wanted, strict=True):
        if arg.shape.is_date != is_date:
            raise FormulaError(
                f"this is {arg.shape}, where {Shape((), is_date)} belongs", arg.start
            )


def _sizes(node: Node) -> tuple[int, ...]:
    if node.op == "list":
        return _of_list(node)
    if node.op == "lookup":
        return _of_lookup(*node.args)
    if node.op not in _ACROSS:
        return _item_by_item(node.args)
    first = node.args[0]
    sizes = _of_rank(first, (1, 2) if node.op in ("total", "product", "item") else (1,))
    match node.op:
        case "total" | "product":
            return sizes[1:]
        case "item":
            return _of_rank(node.args[1], (0, 1)) + sizes[1:]
        case "covariance":
            return sizes * 2
        case "risk":
            _require_sizes(node.args[1], sizes * 2)
            return ()
        case "cap":
            _of_rank(node.args[1], (0, 1))
    return _item_by_item(node.args)


def _item_by_item(args: tuple[Node, ...]) -> tuple[int, ...]:
    largest = max((arg.shape for arg in args), key=lambda shape: len(shape.sizes), default=NUMBER)
    for arg in args:
        if arg.shape.sizes != largest.sizes[: len(arg.shape.sizes)]:
            problem = f"lists of unequal length: this is {arg.shape}, beside {largest}"
            raise FormulaError(problem, arg.start)
    return largest.sizes


def _of_list(node: Node) -> tuple[int, ...]:
    sizes = _of_rank(node.args[0], (0, 1))
    for arg in node.args:
        _require_sizes(arg, sizes)
    return len(node.args), *sizes


def _of_lookup(x: Node, edges: Node, values: Node) -> tuple[int, ...]:
    (count,), (given, *inner) = _of_rank(edges, (1,)), _of_rank(values, (1, 2))
    if given != count + 1:
        raise FormulaError(f"{count} edges need {count + 1} values, not {given}", values.start)
    return *_of_rank(x, (0, 1)), *inner


def _of_rank(arg: Node, ranks: tuple[int, ...]) -> tuple[int, ...]:
    if len(arg.shape.sizes) not in ranks:
        wanted = " or ".join(("a number", "a list", "a list of lists")[rank] for rank in ranks)
        raise FormulaError(f"this is {arg.shape}, where {wanted} belongs", arg.start)
    return arg.shape.sizes


def _require_sizes(arg: Node, sizes: tuple[int, ...]) -> None:
    if arg.shape.sizes != sizes:
        wanted = Shape(sizes, arg.shape.is_date)
        raise FormulaError(f"this is {arg.shape}, where {wanted} belongs", arg.start)
