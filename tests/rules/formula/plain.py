"""The formula language once more, one value at a time, with nothing from the package.

None is undefined. Day 0 is the base date.
"""

import ast
import math
import operator
import statistics
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
ARITHMETIC |= {ast.Div: operator.truediv, ast.Pow: math.pow}
SIGNS = {
    ast.Lt: [-1],
    ast.LtE: [-1, 0],
    ast.Gt: [1],
    ast.GtE: [0, 1],
    ast.Eq: [0],
    ast.NotEq: [-1, 1],
}


def each(function, *values):
    """Item by item, with a number going with every item."""
    length = next((len(value) for value in values if isinstance(value, list)), None)
    if length is None:
        return function(*values)
    return [
        each(function, *(v[i] if isinstance(v, list) else v for v in values)) for i in range(length)
    ]


def strict(function):
    def apply(*values):
        try:
            result = None if None in values else function(*values)
        except (ArithmeticError, ValueError):
            return None
        return None if isinstance(result, float) and not math.isfinite(result) else result

    return apply


def sign(a, b):
    if isinstance(a, date):
        return (a > b) - (a < b)
    return 0 if abs(a - b) <= 1e-11 * max(abs(a), abs(b)) else 1 if a > b else -1


def calculate(op, a, b):
    if isinstance(b, date):
        return float((a - b).days)
    return ARITHMETIC[op](a, timedelta(b) if isinstance(a, date) else b)


def rounded(x, decimals):
    nudged = Decimal(x + math.copysign(min(abs(x) * 1e-11, 0.25 / 10**decimals), x))
    return (
        float(nudged.quantize(Decimal(1).scaleb(-int(decimals)), ROUND_HALF_UP))
        if abs(x) < 1e15
        else x
    )


def ranks(values):
    if None in values:
        return [None] * len(values)
    return [
        1.0
        + sum(
            sign(other, own) > 0 or (sign(other, own) == 0 and j < i)
            for j, other in enumerate(values)
        )
        for i, own in enumerate(values)
    ]


def capped(weights, limit):
    while None not in [*weights, limit]:
        if all(sign(weight, limit) <= 0 for weight in weights):
            return weights
        excess = sum(weight - limit for weight in weights if weight > limit)
        room = sum(weight for weight in weights if weight < limit)
        if room <= 0:
            break
        weights = [limit if w >= limit else w + excess * w / room for w in weights]
    return [None] * len(weights)


def item(values, number):
    if number in range(1, len(values) + 1):
        return values[int(number) - 1]
    return each(lambda _: None, values[0])


def covariance(xs, ys):
    if None in xs + ys or len(xs) < 2:
        return None
    mean_x, mean_y = statistics.mean(xs), statistics.mean(ys)
    return math.fsum((x - mean_x) * (y - mean_y) for x, y in zip(xs, ys, strict=True)) / (
        len(xs) - 1
    )


def risk(weights, matrix):
    terms = [
        strict(lambda *three: math.prod(three))(a, b, matrix[i][j])
        for i, a in enumerate(weights)
        for j, b in enumerate(weights)
    ]
    return strict(lambda *terms: math.sqrt(math.fsum(terms)))(*terms)


def thirty_e(first, last):
    months = 12 * (last.year - first.year) + last.month - first.month
    return (30 * months + min(last.day, 30) - min(first.day, 30)) / 360


ITEM_BY_ITEM = {
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
    "floor": lambda x: float(math.floor(x)),
    "round": rounded,
    **{name: lambda day, name=name: float(getattr(day, name)) for name in ("day", "month", "year")},
    "year_fraction": lambda a, b, how: (
        thirty_e(a, b) if how == "30E/360" else (b - a).days / int(how[-3:])
    ),
    "date": date.fromisoformat,
}
OVER_DAYS = {
    "sum": lambda *xs: math.fsum(xs),
    "mean": lambda *xs: statistics.mean(xs),
    "std": lambda *xs: statistics.stdev(xs),
    "highest": lambda *xs: max(xs),
    "lowest": lambda *xs: min(xs),
}
OF_LISTS = {
    "total": lambda items: each(strict(OVER_DAYS["sum"]), *items),
    "product": lambda items: each(strict(lambda *xs: math.prod(xs)), *items),
    "defined": lambda x: each(lambda one: float(one is not None), x),
    "lookup": lambda x, edges, values: item(
        values, strict(lambda x, *edges: 1 + sum(sign(edge, x) <= 0 for edge in edges))(x, *edges)
    ),
    "item": item,
    "rank": ranks,
    "cap": capped,
    "risk": risk,
}


class Plain:
    def __init__(self, definition, days, inputs, schedules):
        """`days` has each position's date, and `inputs` a function of the date for each name."""
        self.definition, self.days, self.inputs = definition, days, inputs
        self.schedules = {name: sorted({*dates, days[0]}) for name, dates in schedules.items()}
        self.positions = {day: position for position, day in days.items()}
        texts = definition["variables"] | {"level": definition["level"]}
        self.trees = {name: ast.parse(text, mode="eval").body for name, text in texts.items()}
        self.of = cache(self.of)

    def named(self, name, t):
        if name == "level":
            value = self.of(self.trees[name], t) if t > 0 else self.definition["base_value"]
            return strict(lambda level: max(level, 0))(value)
        if name in self.trees:
            if t < 0 and name in self.definition["initial"]:
                first = self.definition["initial"][name]
                return [first] * 3 if name.startswith("list") else first
            return self.of(self.trees[name], t)
        if name in self.inputs:
            return self.inputs[name](self.days[t])
        own = {"today": self.days[t], "days": float((self.days[t] - self.days[t - 1]).days)}
        return (own | self.definition["parameters"])[name]

    def of(self, node, t):
        def args(*nodes):
            return [self.of(one, t) for one in nodes]

        match node:
            case ast.Constant():
                return node.value if isinstance(node.value, str) else float(node.value)
            case ast.Name():
                return self.named(node.id, t)
            case ast.List():
                return args(*node.elts)
            case ast.Subscript():
                return self.of(node.value, t - int(self.of(node.slice.right, t)))
            case ast.UnaryOp():
                function = operator.neg if isinstance(node.op, ast.USub) else lambda x: float(not x)
                return each(strict(function), *args(node.operand))
            case ast.BinOp():
                return each(
                    strict(lambda a, b: calculate(type(node.op), a, b)),
                    *args(node.left, node.right),
                )
            case ast.Compare():
                test = strict(lambda a, b: float(sign(a, b) in SIGNS[type(node.ops[0])]))
                return each(test, *args(node.left, *node.comparators))
            case ast.BoolOp():
                ends = isinstance(node.op, ast.Or)
                truth = strict(lambda x: float(bool(x)))
                return each(
                    lambda a, b: truth(a if a is None or bool(a) == ends else b),
                    *args(*node.values),
                )
            case ast.IfExp():
                return each(
                    lambda c, a, b: None if c is None else a if c else b,
                    *args(node.test, node.body, node.orelse),
                )
        name = node.func.id
        if name in ITEM_BY_ITEM:
            return each(strict(ITEM_BY_ITEM[name]), *args(*node.args))
        return (
            OF_LISTS[name](*args(*node.args))
            if name in OF_LISTS
            else self.of_days(name, node.args, t)
        )

    def of_days(self, name, args, t):
        if name == "ret":
            return each(
                strict(lambda a, b: a / b - 1), self.of(args[0], t), self.of(args[0], t - 1)
            )
        if name in ("on", "last", "next", "at"):
            dates, today = self.schedules[args[-1].id], self.days[t]
            last = max(day for day in dates if day < today) if t > 0 else today
            if name == "at":
                return self.of(args[0], self.positions[last])
            following = min((day for day in dates if day >= today), default=None)
            return {"on": float(today in dates), "last": last, "next": following}[name]
        past = [self.of(args[0], t - back) for back in range(int(self.of(args[1], t)))]
        if name == "covariance":
            columns = [list(column) for column in zip(*past, strict=True)]
            return [[covariance(xs, ys) for ys in columns] for xs in columns]
        return each(strict(OVER_DAYS[name]), *past)
