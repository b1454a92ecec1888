"""From a formula's text to its tree. Python's parser reads it, and only our grammar passes."""

import ast
import re
import warnings
from datetime import date
from functools import lru_cache
from itertools import islice, pairwise

from indexloom.engine.day_counts import DAY_COUNTS
from indexloom.errors import suggest
from indexloom.rules.formula.tree import OF_SCHEDULES, WINDOWS, FormulaError, Node, nodes_in

MOST_CHARACTERS, MOST_NESTING, MOST_NODES = 20_000, 100, 5_000
EPOCH = date(1970, 1, 1)
#: How each function is written. `…` stands for any further arguments.
FUNCTIONS = {
    **dict.fromkeys(["abs", "sqrt", "log", "exp", "floor", "defined", "ret"], "x"),
    **dict.fromkeys(["total", "product", "rank"], "list"),
    **dict.fromkeys(["min", "max"], "a, b, …"),
    **dict.fromkeys(["high", "low"], "input"),
    **dict.fromkeys(["day", "month", "year"], "date"),
    **dict.fromkeys(WINDOWS, "x, days"),
    **dict.fromkeys(OF_SCHEDULES, "schedule"),
    "at": "x, schedule",
    "round": "x, decimals",
    "lookup": "x, edges, values",
    "item": "list, number",
    "risk": "weights, covariances",
    "cap": "weights, limit",
    "date": '"2024-01-31"',
    "year_fraction": 'from, to, "ACT/ACT"',
}
_OPERATORS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.And: "and",
    ast.Or: "or",
    ast.Not: "not",
    ast.USub: "negate",
}
_INSTEAD = {
    ast.BitXor: "write a power as `**`",
    ast.BitAnd: "write `and`",
    ast.BitOr: "write `or`",
    ast.FloorDiv: "write `floor(a / b)`",
    ast.Mod: "there is no `%`. Write 5% as 0.05, and a remainder as `a - b * floor(a / b)`",
}
_TRAPS = {
    r"#": "a `#` would swallow the rest of the formula. Put the comment on a line before it",
    r"""(?<![\w"'.])\d{4}-\d\d-\d\d(?![\d.])""": 'write a date as date("2024-01-31")',
    r"(?<![<>=!])=(?!=)": "a formula has no `=`. To compare, write `==`",
    r"[\x00-\x08\x0e-\x1f\ud800-\udfff\\]": "this character has no place in a formula",
}


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """Raises FormulaError for anything outside the grammar.

    Example:
        >>> tree = parse("P / P[t-5]")
        >>> tree.op, tree.args[1].op, tree.args[1].value
        ('/', 'lag', 5)
    """
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(f"a formula has at most {MOST_CHARACTERS:,} characters. Split it")
    for pattern, problem in _TRAPS.items():
        if found := re.search(pattern, text):
            raise FormulaError(problem, found.start())
    line = re.sub(r"\s", " ", text)
    root = _Translator(line).node(_python_tree(line), 1)
    if next(islice(nodes_in(root), MOST_NODES, None), None):
        raise FormulaError(f"a formula has at most {MOST_NODES:,} parts. Split it")
    return root


def _python_tree(line: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(line, mode="eval").body
    except SyntaxError as error:
        offset = min((error.offset or len(line) + 1) - 1, len(line))
        raise FormulaError(f"cannot be read: {error.msg}", offset) from None
    except (MemoryError, RecursionError):
        raise _too_deep(0) from None


def _too_deep(offset: int) -> FormulaError:
    problem = f"a formula is nested at most {MOST_NESTING} deep. Make a part of it a variable"
    return FormulaError(problem, offset)


class _Translator:
    def __init__(self, line: str) -> None:
        # Python counts bytes, and people count characters.
        self._places = [place for place, each in enumerate(line) for _ in each.encode()]
        self._places.append(len(line))

    def node(self, given: ast.expr, depth: int) -> Node:
        start, end = self._places[given.col_offset], self._places[given.end_col_offset or 0]
        if depth > MOST_NESTING:
            raise _too_deep(start)

        def made(op: str, *args: ast.expr, value: object = None) -> Node:
            return Node(op, tuple(self.node(arg, depth + 1) for arg in args), value, start, end)

        match given:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return made("number", value=float(number))
            case ast.Name(id=name):
                return made("name", value=name)
            case ast.UnaryOp(op=ast.UAdd()):
                return self.node(given.operand, depth + 1)
            case ast.UnaryOp():
                return made(self._operator(given.op, given), given.operand)
            case ast.BinOp():
                return made(self._operator(given.op, given), given.left, given.right)
            case ast.BoolOp():
                return made(self._operator(given.op, given), *given.values)
            case ast.Compare():
                return self._comparisons(given, made("and", given.left, *given.comparators))
            case ast.IfExp():
                return made("if", given.body, given.test, given.orelse)
            case ast.List(elts=[_, *_]):
                return made("list", *given.elts)
            case ast.Subscript():
                return made("lag", given.value, value=self._lag(given.slice))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                args, value = self._arguments(name, given)
                return made(name, *args, value=value)
            case ast.Tuple():
                raise self._fault(
                    given, "a list stands in [square brackets], and 1,5 is written 1.5"
                )
        raise self._fault(given, "this is not part of the formula language")

    def _fault(self, given: ast.expr, problem: str) -> FormulaError:
        return FormulaError(problem, self._places[given.col_offset])

    def _operator(self, op: ast.AST, within: ast.expr) -> str:
        for kind, name in _OPERATORS.items():
            if isinstance(op, kind):
                return name
        advice = (text for kind, text in _INSTEAD.items() if isinstance(op, kind))
        raise self._fault(within, next(advice, "this operator is not part of the formula language"))

    def _comparisons(self, given: ast.Compare, terms: Node) -> Node:
        """`a < b < c` is `a < b and b < c`."""
        pairs = tuple(
            Node(self._operator(op, given), (left, right), None, left.start, right.end)
            for op, (left, right) in zip(given.ops, pairwise(terms.args), strict=True)
        )
        if len(pairs) == 1:
            return Node(pairs[0].op, pairs[0].args, None, terms.start, terms.end)
        return Node("and", pairs, None, terms.start, terms.end)

    def _lag(self, given: ast.expr) -> float | str:
        match given:
            case ast.Name(id="t"):
                return 0
            case ast.BinOp(left=ast.Name(id="t"), op=ast.Sub()):
                return self._count(given.right)
            case ast.BinOp(left=ast.Name(id="t"), op=ast.Add()):
                raise self._fault(given, "a formula cannot read a later day. Write `x[t-1]`")
        raise self._fault(
            given, "write an earlier day as `x[t-1]`, and a list's item as `item(x, 1)`"
        )

    def _count(self, given: ast.expr) -> float | str:
        match given:
            case ast.Constant(value=int() | float() as number) if number < 1e308:
                return number
            case ast.Name(id=name):
                return name
        raise self._fault(
            given, "a lag or a window is a whole number or a parameter, and never looks ahead"
        )

    def _arguments(self, name: str, call: ast.Call) -> tuple[list[ast.expr], object]:
        """Those that are calculated, and the last one if it is not."""
        if name not in FUNCTIONS:
            raise self._fault(call, f"unknown function {name!r}.{suggest(name, FUNCTIONS)}")
        args, usage = call.args, FUNCTIONS[name]
        misused = self._fault(call, f"write `{name}({usage})`")
        if len(args) != len(usage.split(",")) and not (usage.endswith("…") and len(args) > 1):
            raise misused
        if name in WINDOWS:
            return args[:-1], self._count(args[-1])
        match name, args[-1]:
            case _, ast.Name(id=named) if name in (*OF_SCHEDULES, "high", "low"):
                return args[:-1], named
            case "date", ast.Constant(value=str() as text):
                return [], self._date(text, args[-1])
            case "year_fraction", ast.Constant(value=str() as text):
                if text.upper() not in DAY_COUNTS:
                    raise self._fault(args[-1], f"the day counts are {', '.join(DAY_COUNTS)}")
                return args[:-1], text.upper()
        if name in (*OF_SCHEDULES, "high", "low", "date", "year_fraction"):
            raise misused
        return args, None

    def _date(self, text: str, given: ast.expr) -> float:
        try:
            return float((date.fromisoformat(text) - EPOCH).days)
        except ValueError:
            raise self._fault(given, f"{text!r} is no date of the form YYYY-MM-DD") from None
