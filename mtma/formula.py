"""A formula and a data frame as a design, through formulaic.

formulaic runs the parts of a formula as Python. So each is first checked to hold only column
names, constants, arithmetic and the calls in ``FUNCTIONS``: a formula cannot run other code.
"""

import ast
import math
import re
import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term

from mtma import limits, tables
from mtma.design import Design, refuse_repeats, unknown
from mtma.errors import InputError

_MATHS = ("abs", "sqrt", "exp", "log", "log2", "log10", "log1p", "sin", "cos")
FUNCTIONS = (*_MATHS, "C", "I", "Treatment", "Sum", "center", "scale", "poly", "bs", "cr")
_CONTEXT = {"np": np, **{name: getattr(np, name) for name in _MATHS}}
_CALLS = {*FUNCTIONS, "contr.treatment", "contr.sum", *(f"np.{name}" for name in _MATHS)}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Constant, ast.List, ast.Tuple, ast.keyword)
_SIGNS = (ast.operator, ast.unaryop, ast.cmpop, ast.expr_context)


def from_formula(formula: str, data: pd.DataFrame) -> Design:
    """The design of a formula, with every term that one of its interactions implies."""
    if not isinstance(data, pd.DataFrame | dict):
        raise InputError(f"data must be a pandas DataFrame, not {type(data).__name__}.")
    table = tables.frame(data)
    response, terms = parse(formula, table)
    needs = {f.expr: columns_read(f, table) for term in (response, *terms) for f in term.factors}
    refuse_repeats([name for name in table if any(name in used for used in needs.values())])
    inputs = dict.fromkeys(name for t in terms for f in t.factors for name in needs[f.expr])
    declared = {expr for expr in needs if re.fullmatch(r"C\((\w+|`[^`]*`)(,.*)?\)", expr)}
    computed = {name for expr in needs.keys() - declared for name in needs[expr]}
    levels = {
        name: tables.levels(table[name] if name in computed else table[name].astype("category"))
        for name in inputs
    }

    def width(factor: Factor) -> int:
        names = (n for n in needs[factor.expr] if factor.expr in declared or levels[n] is not None)
        return math.prod(table[name].nunique() for name in names)

    limits.check_design(len(table), sum(math.prod(map(width, t.factors)) for t in terms))
    left = {name: tables.numbers(table[name]) for f in response.factors for name in needs[f.expr]}
    y = _evaluate(formulaic.SimpleFormula([response]), pd.DataFrame(left, table.index))
    if y.shape[1] != 1:
        raise InputError(f"The response {str(response)!r} must be one numeric column.")
    intercept = Term([Factor("1", eval_method="literal")])
    checked = _checked(table, levels)
    X = _evaluate(formulaic.SimpleFormula([intercept, *terms]), checked)
    spec = X.model_spec
    return Design(
        X=_finite(X, table.index),
        y=_finite(y, table.index)[:, 0],
        index=table.index,
        response=_name(response),
        columns=tuple(spec.column_names),
        terms={_name(t): tuple(spec.term_indices[t]) for t in terms},
        encode=FormulaEncoder(spec, levels),
        parents={_name(t): tuple(_name(u) for u in terms if u in _parts(t)) for t in terms},
        predictors={name: column.values for name, column in checked.items()},
        reads={
            _name(t): tuple(dict.fromkeys(name for f in t.factors for name in needs[f.expr]))
            for t in terms
        },
        computed_response=_name(response) not in table,
    )


@dataclass(frozen=True)
class FormulaEncoder:
    """Turns new data into rows of the design, with the training data's levels and centring."""

    spec: Any
    levels: dict[str, pd.Index | None]

    def __call__(self, X: Any) -> np.ndarray:
        table = _checked(tables.new_rows(X, list(self.levels)), self.levels)
        return _finite(_evaluate(self.spec, table), table.index)


def parse(formula: str, table: pd.DataFrame) -> tuple[Term, list[Term]]:
    """The response, and the terms with all that their interactions imply."""
    available = {"__formulaic_variables_available__": list(table.columns)}
    try:
        parsed: Any = formulaic.Formula.from_spec(str(formula), context=available)
    except (FormulaicError, SyntaxError, ValueError) as error:
        raise InputError(f"Cannot read the formula {formula!r}: {_first_line(error)}") from None
    sides = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, formulaic.SimpleFormula) for side in sides) or len(parsed.lhs) != 1:
        raise InputError(f"The formula must read 'response ~ predictors', not {formula!r}.")
    if not any(term.degree == 0 for term in parsed.rhs):
        raise InputError(
            "Every candidate has an intercept: take '- 1' or '0 +' out of the formula."
        )
    given = [term for term in parsed.rhs if term.degree]
    limits.check_design(0, max((2**term.degree for term in given), default=0))
    terms = list(dict.fromkeys([*given, *(part for term in given for part in _parts(term))]))
    if not terms or parsed.lhs[0] in terms:
        raise InputError("The formula needs predictors, and the response cannot be one of them.")
    return parsed.lhs[0], sorted(terms, key=lambda term: term.degree)


def _parts(term: Term) -> list[Term]:
    """The main effects and lower interactions within a term."""
    sizes = range(1, len(term.factors))
    return [Term(factors) for size in sizes for factors in combinations(term.factors, size)]


def _name(term: Term) -> str:
    return ":".join(factor.expr for factor in term.factors)


def columns_read(factor: Factor, table: pd.DataFrame) -> list[str]:
    """The columns that a factor reads. Raises if it would do anything but compute with them."""
    names: list[str] = []

    def visit(node: ast.AST) -> None:
        if isinstance(node, ast.Name):
            names.append(node.id)
        elif isinstance(node, ast.Call):
            if ast.unparse(node.func) not in _CALLS:
                raise unknown("formula function", ast.unparse(node.func), FUNCTIONS)
            for child in (*node.args, *node.keywords):
                if ast.unparse(child) not in _CALLS or ast.unparse(child) in table:
                    visit(child)
        elif isinstance(node, _SYNTAX):
            for part in ast.iter_child_nodes(node):
                visit(part)
        elif not isinstance(node, _SIGNS):
            raise InputError(f"{factor.expr!r} is not allowed in a formula: make it a column.")

    if factor.eval_method is Factor.EvalMethod.PYTHON:
        quoted = re.findall(r"`([^`]*)`", factor.expr)
        # Quotes that overlap could make formulaic and this check read different code.
        if any(mark in name for name in quoted for mark in "\"'\\") or (
            re.search(r"""(['"])[^'"]*`[^'"]*\1""", factor.expr) or factor.expr.count("`") % 2
        ):
            raise InputError(f"Cannot read the quotes in {factor.expr!r}: rename the column.")
        names += quoted
        try:
            visit(ast.parse(re.sub(r"`[^`]*`", "(0)", factor.expr), mode="eval").body)
        except SyntaxError:
            raise InputError(f"Cannot read {factor.expr!r} in the formula.") from None
    elif factor.eval_method is Factor.EvalMethod.LOOKUP:
        names.append(factor.expr)
    for name in names:
        if name not in table:
            raise unknown("column", name, table.columns)
    return names


def _checked(table: pd.DataFrame, levels: dict[str, pd.Index | None]) -> pd.DataFrame:
    """The predictors as finite floats, or as categories that the training data had."""
    columns: dict[str, Any] = {}
    for name, known in levels.items():
        if known is None:
            columns[name] = tables.numbers(table[name])
        else:
            columns[name] = pd.Categorical.from_codes(tables.codes(table[name], known), known)
    return pd.DataFrame(columns, table.index)


def _evaluate(spec: Any, table: pd.DataFrame) -> Any:
    options = {} if isinstance(spec, formulaic.ModelSpec) else {"na_action": "ignore"}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            return spec.get_model_matrix(table.reset_index(drop=True), context=_CONTEXT, **options)
        except DataMismatchWarning as error:
            values = re.sub(r"np\.\w+\((.*?)\)", r"\1", str(error).partition("{")[2].split("}")[0])
            raise InputError(f"Not among the categories in the training data: {values}.") from None
        except (FormulaicError, ValueError, TypeError) as error:
            raise InputError(f"Cannot evaluate the formula: {_first_line(error)}") from None


def _finite(matrix: pd.DataFrame, index: pd.Index) -> np.ndarray:
    columns = pd.DataFrame(matrix).set_axis(index).items()
    return np.column_stack([tables.numbers(column) for _, column in columns])


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
