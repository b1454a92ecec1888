"""An expression as a spreadsheet writes it."""

from functools import cache

from indexloom.engine.spreadsheet.calculating import COMPARISONS
from indexloom.engine.spreadsheet.cells import Call, Cell, Range, Term

# A spreadsheet's minus sign binds more tightly than its `^`, so a negation always gets brackets.
_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 1), "+": 2, "-": 2, "*": 3, "/": 3, "^": 4, "negate": 0}
_OF_A_LEAF = 5


def formula_text(term: Term, sheet: str) -> str:
    """Without the `=`, for a cell on that sheet.

    Example:
        >>> from indexloom.engine.spreadsheet.cells import call
        >>> price = Cell(sheet="inputs", row=2, column=1)
        >>> formula_text(call("ABS", (price - 1.5) * 2), "SPY")
        "ABS(('inputs'!B3-1.5)*2)"
    """
    if isinstance(term, Cell):
        return _on(term, sheet) + _address(term)
    if isinstance(term, Range):
        first, last = term.cells[0], term.cells[-1]
        return f"{_on(first, sheet)}{_address(first)}:{_address(last)}"
    if isinstance(term, str):
        return '"' + term.replace('"', '""') + '"'
    if isinstance(term, int | float):
        return repr(float(term)).removesuffix(".0").upper()
    assert isinstance(term, Call)
    if term.name not in _PRECEDENCE:
        return f"{term.name}({','.join(formula_text(arg, sheet) for arg in term.args)})"
    if term.name == "negate":
        return "-" + _operand(term.args[0], _OF_A_LEAF, sheet)
    (left, right), own = term.args, _PRECEDENCE[term.name]
    return _operand(left, own, sheet) + term.name + _operand(right, own + 1, sheet)


def _operand(term: Term, least: int, sheet: str) -> str:
    text = formula_text(term, sheet)
    binds = _PRECEDENCE.get(term.name, _OF_A_LEAF) if isinstance(term, Call) else _OF_A_LEAF
    return f"({text})" if binds < least or text.startswith("-") else text


def _on(cell: Cell, sheet: str) -> str:
    return "" if cell.sheet == sheet else "'" + cell.sheet.replace("'", "''") + "'!"


def _address(cell: Cell) -> str:
    dollar = "$" if cell.is_absolute else ""
    return f"{dollar}{column_letters(cell.column)}{dollar}{cell.row + 1}"


@cache
def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
