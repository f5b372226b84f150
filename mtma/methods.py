"""The methods. Each joins a loss, a criterion and a way to choose: average or select."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mtma import limits, rivals
from mtma._former import keep_former_names
from mtma.candidates import Candidates
from mtma.criteria import FixedDesign, RandomDesign
from mtma.errors import IntentWarning, UndefinedError, UnitsWarning, unknown
from mtma.fits import NOISE, Fits, spread
from mtma.kernels.regression import leverages
from mtma.losses import Absolute, Huber, Square
from mtma.problem import Problem
from mtma.robust import RowWeights
from mtma.weights import Solution, minimise, select


@dataclass(frozen=True)
class Options:
    """The options of ``mtma.fit``, which describes them."""

    candidates: Candidates = "auto"
    keep: Iterable[str | int] = ()
    c: float = 1.345
    scaled: bool = False
    jackknife: bool = False

    def __post_init__(self) -> None:
        Huber(self.c)
        for name in ("candidates", "keep"):  # resampling reads these again: no one-shot iterators
            object.__setattr__(self, name, _frozen(getattr(self, name)))


def _frozen(value: object) -> object:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return value
    items = zip(range(limits.CANDIDATES + 1), value, strict=False)
    return tuple(_frozen(item) for _, item in items)


@dataclass(frozen=True, eq=False)
class Choice:
    """What a method makes of a problem: the candidates' fits and their weights."""

    fits: Fits
    solution: Solution
    largest_converged: bool = True
    warning: IntentWarning | None = None  #: for the caller to issue, once and not for each resample

    @cached_property
    def coef(self) -> np.ndarray:
        """The averaged coefficients, on the problem's columns."""
        return self.solution.weights @ self.fits.coef

    @property
    def converged(self) -> bool:
        """Whether the weights, the largest model and every candidate with weight converged."""
        used = self.fits.converged[self.solution.weights > 0]
        return bool(self.solution.converged and self.largest_converged and used.all())


# The paper's methods. A rule turns a loss, the residuals (n, M), the sizes (M,) and the largest
# model's residuals (n,) into weights.

Rule = Callable[[Absolute | Huber, np.ndarray, np.ndarray, np.ndarray], Solution]


def average_fixed_design(
    loss: Absolute | Huber, E: np.ndarray, k: np.ndarray, errors: np.ndarray
) -> Solution:
    """Average by the fixed-design criterion, with C from the largest model."""
    return minimise(FixedDesign(loss, E, k, loss.constant(errors)))


def average_random_design(
    loss: Absolute | Huber, E: np.ndarray, k: np.ndarray, errors: np.ndarray
) -> Solution:
    """Average by the random-design criterion, with the fixed-design weights as one start."""
    return minimise(
        RandomDesign(loss, E, k, errors), [average_fixed_design(loss, E, k, errors).weights]
    )


def select_fixed_design(
    loss: Absolute | Huber, E: np.ndarray, k: np.ndarray, errors: np.ndarray
) -> Solution:
    """Select by the fixed-design criterion, with C from each candidate's own residuals."""
    return select(FixedDesign(loss, E, k, loss.constant(E)).vertices())


def absolute(rule: Rule, problem: Problem, options: Options) -> Choice:
    """L1 fits, and a rule on their absolute loss."""
    fits, largest = problem.fits(Absolute()), problem.largest(Absolute())
    errors = largest.residuals[:, 0]
    solution = rule(Absolute(zero=NOISE * spread(errors)), fits.residuals, fits.k, errors)
    return Choice(fits, solution, largest.converged[0])


def huber(rule: Rule, problem: Problem, options: Options) -> Choice:
    """Huber fits, and a rule on their Huber loss: in the response's units, unless ``scaled``."""
    loss = Huber(options.c)
    fits, largest = problem.fits(loss), problem.largest(loss)
    assert largest.scale is not None
    unit = largest.scale[0] if options.scaled else 1.0
    errors = largest.residuals[:, 0] / unit
    if np.abs(errors).min() > loss.c:
        raise UndefinedError(
            f"No residual of the largest model is within Huber's c = {loss.c:g}, so the penalty is "
            "undefined: the paper measures c in the response's own units. "
            "Use the method MA_R, or the response in larger units.",
            advice="Or pass scaled=True.",
        )
    solution = rule(loss, fits.residuals / unit, fits.k, errors)
    warning = _small_units(loss, errors, largest.scale[0] / unit)
    return Choice(fits, solution, largest.converged[0], warning)


def _small_units(loss: Huber, errors: np.ndarray, scale: float) -> UnitsWarning | None:
    """A warning if c is over 20 scales, and outliers therefore at least double the penalty."""
    if loss.c <= 20 * scale or loss.constant(errors) <= 2 * Huber(loss.c * scale).constant(errors):
        return None
    return UnitsWarning(
        f"Huber's c = {loss.c:g} is measured in the response's own units, and is far above the "
        "typical residual. So outliers sway the choice of models, and real effects may be lost. "
        "Use the method MA_R, or the response in smaller units.",
        advice="Or pass scaled=True.",
    )


def robust_cp(mallows_type: bool, problem: Problem, options: Options) -> Choice:
    """Select by Ronchetti and Staudte's robust Cp."""
    cp = problem.robust_cp(mallows_type, options.c)
    return Choice(cp.fits, select(cp.values), cp.converged)


def weighted_cp(problem: Problem, options: Options) -> Choice:
    """Select by Agostinelli's weighted Cp."""
    cp = rivals.weighted_cp(problem.X, problem.y, problem.masks)
    return Choice(cp.fits, select(cp.values), cp.converged)


def least_squares(
    jackknife: bool, problem: Problem, options: Options, rows: RowWeights | None = None
) -> Choice:
    """(Weighted) least squares fits, averaged by Mallows' criterion or by delete-one errors."""
    w = np.ones(len(problem.y)) if rows is None else rows.weights
    if jackknife:
        limits.check_residuals(len(w), len(problem.masks))
    data = np.sqrt(w)[:, None] * np.column_stack([problem.X, problem.y])
    # A rotation to K + 1 rows keeps every sum of squares, so n plays no part after this line.
    R = np.asarray(np.linalg.qr(data, mode="r"))
    rotated = Square().fit(R[:, :-1], R[:, -1], problem.masks)
    fits = Fits(problem.X, problem.y, problem.masks, rotated.coef, rotated.converged)
    if not jackknife:
        variance = rows.variance if rows else R[-1, -1] ** 2 / (len(w) - problem.X.shape[1])
        return Choice(
            fits, minimise(FixedDesign(Square(), rotated.residuals, fits.k, 2 * variance))
        )
    h = leverages(data[:, :-1].T.copy(), np.ascontiguousarray(problem.masks)).T
    able = h.max(axis=1) < 1 - 1e-10  # a row of leverage 1 cannot be predicted from the others
    held_out = np.sqrt(w[able, None]) * fits.residuals[able] / (1 - h[able])
    return Choice(fits, minimise(FixedDesign(Square(), held_out, fits.k, 0.0)))


def robust_average(problem: Problem, options: Options) -> Choice:
    """MA_R: least squares averaging with fixed row weights from a high-breakdown fit."""
    rows = problem.row_weights
    choice = least_squares(options.jackknife, problem, options, rows)
    return Choice(choice.fits, choice.solution, rows.converged)


@dataclass(frozen=True)
class Method:
    """One row of the table of methods."""

    choose: Callable[[Problem, Options], Choice]
    description: str


METHODS = {
    "MA_A": Method(
        partial(absolute, average_random_design), "averaging, absolute loss, random design"
    ),
    "MA_Ac": Method(
        partial(absolute, average_fixed_design), "averaging, absolute loss, fixed design"
    ),
    "MS_A": Method(partial(absolute, select_fixed_design), "selection, absolute loss"),
    "MA_H": Method(partial(huber, average_random_design), "averaging, Huber's loss, random design"),
    "MA_Hc": Method(partial(huber, average_fixed_design), "averaging, Huber's loss, fixed design"),
    "MS_H": Method(partial(huber, select_fixed_design), "selection, Huber's loss"),
    "WCp": Method(weighted_cp, "selection, weighted likelihood Cp"),
    "MCp": Method(partial(robust_cp, True), "selection, robust Cp with Mallows-type weights"),
    "HCp": Method(partial(robust_cp, False), "selection, robust Cp with Huber-type weights"),
    "MMA": Method(partial(least_squares, False), "averaging, least squares, Mallows' criterion"),
    "JMA": Method(partial(least_squares, True), "averaging, least squares, jackknife criterion"),
    "MA_R": Method(robust_average, "averaging, outliers set aside (mtma's own, not the paper's)"),
}
PAPER = tuple(METHODS)[:10]


def lookup(name: str) -> Method:
    """The method with this label."""
    if not isinstance(name, str) or name not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[name]


keep_former_names(globals())
