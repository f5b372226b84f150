"""Choosing weights: select the best single candidate, or minimise over the simplex."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mtma.criteria import Criterion, FixedDesign, RandomDesign
from mtma.errors import UndefinedError
from mtma.fits import spread
from mtma.kernels.absolute import least_absolute, line_descent
from mtma.kernels.quadratic import huber_weights, least_squares_weights
from mtma.losses import Absolute, Huber, Square

TIE = 1e-13  #: values this close, relative to their size, are equal

#: From a start, the weights of the allowed candidates, and whether the search converged.
Search = Callable[[np.ndarray], tuple[np.ndarray, bool]]


@dataclass(frozen=True, eq=False)
class Solution:
    """Weights, and the criterion's value at them and at each single candidate."""

    weights: np.ndarray
    value: float
    vertices: np.ndarray
    converged: bool = True


def select(values: np.ndarray) -> Solution:
    """All the weight on the lowest value; on the first, if several tie but for rounding."""
    lowest = values.min()
    if not np.isfinite(lowest):
        raise UndefinedError("The criterion is not finite for any candidate.")
    best = np.argmax(values <= lowest + TIE * abs(lowest))
    return Solution((np.arange(len(values)) == best).astype(float), float(values[best]), values)


def minimise(criterion: Criterion, starts: Iterable[np.ndarray] = ()) -> Solution:
    """The weights on the simplex with the lowest criterion.

    A fixed-design criterion is convex and is solved exactly. A random-design one is not: the
    result is the best point of a local search from the best single candidate, from equal weights
    and from each of ``starts``, and is never worse than any of those.
    """
    best = select(criterion.vertices())
    allowed = np.isfinite(best.vertices)
    if isinstance(criterion, FixedDesign):
        starts, search = [best.weights], _convex(criterion, allowed)
    else:
        starts = [*starts, best.weights, allowed / allowed.sum()]
        search = _local(criterion, allowed)
    found = []
    for start in (np.asarray(start, dtype=float) for start in starts):
        if start[~allowed].any():
            continue
        w = np.zeros(len(allowed))
        w[allowed], converged = search(start[allowed])
        w = np.where(w > 1e-14, w, 0.0)
        for point in (w / w.sum(), start):
            found.append(Solution(point, criterion(point), best.vertices, converged))
    lowest = min(each.value for each in found)
    return next(each for each in found if each.value <= lowest + TIE * abs(lowest))


def _rows(table: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The allowed columns of an (n, M) table, as the rows that a kernel takes."""
    return np.ascontiguousarray(table.T[allowed], dtype=float)


def _convex(criterion: FixedDesign, allowed: np.ndarray) -> Search:
    Et, g = _rows(criterion.residuals, allowed), criterion.penalty[allowed]
    match criterion.loss:
        case Square():
            return lambda w: least_squares_weights(Et, g, w)
        case Huber(c):
            return lambda w: huber_weights(Et, g, np.zeros_like(Et), float(c), w, w)
        case Absolute():
            return lambda w: _linear_programme(Et, int(w.argmax()))(g)


def _linear_programme(Et: np.ndarray, start: int) -> Callable[[np.ndarray], tuple]:
    """Given g, minimise sum |E w| + g'w. Differences from one candidate cancel the outliers."""
    unit = spread(Et[start])
    differences, errors = (Et[start] - Et) / unit, Et[start] / unit
    return lambda g: least_absolute(differences, errors, g / unit, start)


def _local(criterion: RandomDesign, allowed: np.ndarray) -> Search:
    Et, Pt = _rows(criterion.residuals, allowed), _rows(criterion.scores, allowed)
    loss, nearest = criterion.loss, select(np.abs(Et).sum(axis=1)).weights
    if not isinstance(loss, Absolute):
        c = float(loss.c) if isinstance(loss, Huber) else np.inf
        return lambda w: huber_weights(Et, np.zeros(len(w)), Pt, c, w, nearest)

    # The criterion jumps where a residual changes sign. With the signs held, it is a linear
    # programme: alternate that with exact searches along lines, which see the jumps.
    programme = _linear_programme(Et, int(nearest.argmax()))
    zero, gain = float(loss.zero), 1e-4 * spread(criterion.errors)

    def signs_and_value(w: np.ndarray) -> tuple[np.ndarray, float]:
        e = w @ Et
        signs = loss.psi(e)
        return signs, float(signs @ (e + w @ Pt))

    def search(w: np.ndarray) -> tuple[np.ndarray, bool]:
        (signs, value), settled = signs_and_value(w), False
        for _ in range(100):
            held, solved = programme(Pt @ signs)
            trial = line_descent(Et, Pt, np.maximum(held, 0), zero, gain)
            signs, reached = signs_and_value(trial[0])
            if reached > value - gain:
                if not settled:
                    w, settled = line_descent(Et, Pt, w, zero, gain)
                return w, solved and settled
            (w, settled), value = trial, reached
        return w, False

    return search
