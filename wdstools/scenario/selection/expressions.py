"""Conditions and arithmetic on the columns of a table: `material == 'CI' and diameter_mm < 200`.

The text is parsed into a syntax tree, and only the nodes listed here are worked out. Nothing is executed.
"""

import ast
import operator
import re
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from wdstools import limits
from wdstools.errors import InputError, some, suggest

NUMBER, TEXT, CONDITION = "a number", "text", "a condition"

_ROUNDING = 1e-12
_Operation = Callable[..., Any]
_ARITHMETIC: dict[type, _Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
}
_COMPARISONS: dict[type, _Operation] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def _by_row(test: Callable[[str, str], bool]) -> _Operation:
    return lambda text, part: pd.Series(list(map(test, text, part)), index=text.index, dtype=bool)


_FUNCTIONS: dict[str, tuple[tuple[str, ...], _Operation]] = {
    "abs": ((NUMBER,), np.abs),
    "sqrt": ((NUMBER,), np.sqrt),
    "exp": ((NUMBER,), np.exp),
    "log": ((NUMBER,), np.log),
    "round": ((NUMBER,), np.round),
    "min": ((NUMBER, NUMBER), np.minimum),
    "max": ((NUMBER, NUMBER), np.maximum),
    "missing": ((NUMBER,), pd.isna),
    "lower": ((TEXT,), lambda text: text.str.lower()),
    "startswith": ((TEXT, TEXT), _by_row(str.startswith)),
    "endswith": ((TEXT, TEXT), _by_row(str.endswith)),
    "contains": ((TEXT, TEXT), _by_row(operator.contains)),
}
_SPELLINGS = {"=": "==", "<>": "!=", "^": "**", "true": "True", "false": "False"}
_KEYWORDS = ("and", "or", "not", "in")
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|[0-9.]+(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|[<>=!]=|<>|\S|\s""")


def evaluate(expression: str, table: pd.DataFrame) -> pd.Series:
    """The value of an expression in each row. `id` is the index, and a name in `backticks` may hold any character."""
    limits.require_within(
        len(expression), limits.WHERE_CHARACTERS, "the length of an expression", "Choose by a list or a table."
    )
    try:
        tree, names = _parsed(expression)
        with np.errstate(all="ignore"):
            return _Evaluator(table, names).value(tree, 1).rename(None)
    except InputError as error:
        shown = expression if len(expression) <= 80 else f"{expression[:77]}..."
        raise InputError(f'in "{shown}": {error}') from None


def matches(expression: str, table: pd.DataFrame) -> pd.Series:
    """Whether each row meets a condition."""
    answer = evaluate(expression, table)
    if _kind(answer) != CONDITION:
        raise InputError(f'"{expression[:80]}" gives {_kind(answer)}, not true or false. Compare it with something.')
    return answer


def _parsed(expression: str) -> tuple[ast.expr, dict[str, str]]:
    """The syntax tree, and the name that each of its placeholders stands for."""
    names: dict[str, str] = {}

    def as_python(match: re.Match[str]) -> str:
        token = match.group()
        if token in ("&", "|", "~", "#"):
            raise InputError(f"{token} is not understood. Join conditions with and, or and not.")
        if len(token) > 1 and token[0] in "'\"":
            return f" {token[1:-1]!r} "
        if token.lower() in (*_KEYWORDS, *_SPELLINGS):
            return f" {_SPELLINGS.get(token.lower(), token.lower())} "
        if token.isidentifier() or (len(token) > 1 and token[0] == "`"):
            names[f"name{len(names)}"] = token.strip("`")
            return f" name{len(names) - 1} "
        return " " if token.isspace() else token

    source = _TOKEN.sub(as_python, expression).strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body, names
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            "this cannot be read. Check the brackets, and put text and IDs in quotes, as in id == '007'."
        ) from None


def _kind(values: pd.Series) -> str:
    return CONDITION if values.dtype == bool else NUMBER if values.dtype == float else TEXT


def _plain(values: pd.Series) -> pd.Series:
    """A column as conditions, numbers or text."""
    values = values.infer_objects()
    if pd.api.types.is_bool_dtype(values):
        return values.fillna(False).astype(bool)
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    return values.astype(str).fillna("")


class _Evaluator:
    def __init__(self, table: pd.DataFrame, names: dict[str, str]) -> None:
        self.table = table
        self.names = names

    def value(self, node: ast.expr, depth: int, kind: str | None = None) -> pd.Series:
        """Work out a node, which must give `kind` if one is named."""
        limits.require_within(depth, limits.WHERE_DEPTH, "the depth of nesting", "Write it more simply.")
        values = self.worked_out(node, depth + 1)
        if kind not in (None, _kind(values)):
            hint = (
                " Put text and IDs in quotes, and numbers without." if {kind, _kind(values)} == {TEXT, NUMBER} else ""
            )
            name = f" ({self.names.get(node.id)})" if isinstance(node, ast.Name) else ""
            raise InputError(f"{_kind(values)}{name} stands where {kind} is needed.{hint}")
        return values

    def worked_out(self, node: ast.expr, depth: int) -> pd.Series:
        match node:
            case ast.Constant(value=bool() | str() as constant):
                return pd.Series(constant, index=self.table.index, dtype=type(constant))
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return pd.Series(float(number), index=self.table.index, dtype=float)
            case ast.Name(id=placeholder) if placeholder in self.names:
                return self.column(self.names[placeholder])
            case ast.UnaryOp(op=ast.Not()):
                return ~self.value(node.operand, depth, CONDITION)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                return self.value(node.operand, depth, NUMBER) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BoolOp():
                join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
                return reduce(join, (self.value(part, depth, CONDITION) for part in node.values))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                left, right = self.value(node.left, depth, NUMBER), self.value(node.right, depth, NUMBER)
                return _ARITHMETIC[type(node.op)](left, right).replace([np.inf, -np.inf], np.nan)
            case ast.Compare():
                steps = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
                return reduce(operator.and_, (self.compared(*step, depth) for step in steps))
            case ast.Call(func=ast.Name(id=placeholder), keywords=[]) if placeholder in self.names:
                return self.called(self.names[placeholder].lower(), node.args, depth)
        raise InputError(
            "only columns, numbers such as 1.5, quoted text, + - * / ^, comparisons, in, and, or, not "
            f"and the functions {', '.join(_FUNCTIONS)} may be used."
        )

    def column(self, name: str) -> pd.Series:
        known = {str(column): column for column in self.table.columns}
        spelt = name if name in known else next((other for other in known if other.lower() == name.lower()), None)
        if spelt is not None:
            return _plain(self.table[known[spelt]])
        if name.lower() in ("id", self.table.index.name):
            return _plain(self.table.index.to_series())
        hint = suggest(name, known) or f" Put text in quotes. The columns are {some(['id', *known], 30)}."
        raise InputError(f"there is no column `{name}`.{hint}")

    def compared(self, left: ast.expr, relation: ast.cmpop, right: ast.expr, depth: int) -> pd.Series:
        values = self.value(left, depth)
        if type(relation) in _COMPARISONS:
            return _COMPARISONS[type(relation)](values, self.against(values, right, depth)).astype(bool)
        choices = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
        if not all(isinstance(choice, ast.Constant | ast.UnaryOp) for choice in choices):
            raise InputError("`in` takes a list, such as ['CI', 'AC']. For part of a text, use contains(id, 'x').")
        found = pd.Series(False, index=values.index)
        for choice in choices:
            found |= values == self.against(values, choice, depth)
        return ~found if isinstance(relation, ast.NotIn) else found

    def against(self, values: pd.Series, node: ast.expr, depth: int) -> pd.Series:
        """The other side of a comparison. Numbers that differ only by rounding, as 6 in and 152.4 mm do, are equal."""
        other = self.value(node, depth, _kind(values))
        return (
            other.mask(np.isclose(other, values, rtol=_ROUNDING, atol=0), values) if _kind(other) == NUMBER else other
        )

    def called(self, name: str, arguments: list[ast.expr], depth: int) -> pd.Series:
        if name not in _FUNCTIONS:
            raise InputError(f"there is no function `{name}`. There are {', '.join(_FUNCTIONS)}.")
        kinds, function = _FUNCTIONS[name]
        if len(arguments) != len(kinds):
            raise InputError(f"{name} takes {' and '.join(kinds)}.")
        return function(*(self.value(node, depth, kind) for node, kind in zip(arguments, kinds, strict=True)))
