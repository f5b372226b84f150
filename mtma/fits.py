"""The fits of all candidates under one loss."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mtma import limits

NOISE = 1e-10  #: relative to the response's spread, a residual or a scale this small is zero


def median(values: np.ndarray) -> np.ndarray:
    """Of each column: what np.median gives, at a fifth of its cost for a small sample."""
    ordered, n = np.sort(values, axis=0), len(values)
    return (ordered[(n - 1) // 2] + ordered[n // 2]) / 2


def spread(deviations: np.ndarray, midpoint: bool = False) -> float:
    """The typical size of some deviations: the median of those that are not zero, or else 1.

    Of two middle sizes it takes the larger, or their ``midpoint``. Either would do as a unit, but
    the unit can decide between fits that tie, so a caller must keep to one.
    """
    sizes = np.abs(deviations[deviations != 0])
    sizes.sort()
    if not sizes.size:
        return 1.0
    lower, upper = sizes[(sizes.size - 1) // 2], sizes[sizes.size // 2]
    return float((lower + upper) / 2 if midpoint else upper)


def for_kernel(
    X: np.ndarray, y: np.ndarray, masks: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """X transposed, y over its spread, the masks (by default all columns), and that spread."""
    Xt, y = np.array(np.transpose(X), dtype=float, order="C"), np.asarray(y, dtype=float)
    masks = np.ones((1, len(Xt)), bool) if masks is None else np.array(masks, bool, order="C")
    if Xt.shape != (masks.shape[-1], y.size) or masks.ndim != 2 or y.ndim != 1:
        raise ValueError(f"Shapes differ: X {Xt.T.shape}, y {y.shape}, masks {masks.shape}.")
    if not (np.isfinite(Xt).all() and np.isfinite(y).all()):
        raise ValueError("X and y must be finite.")
    unit = spread(y)
    return Xt, y / unit, masks, unit


def rotated(X: np.ndarray, y: np.ndarray, row_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """K + 1 rows that stand for all n: any coefficients have the same weighted sum of squares.

    The last response, squared, is the sum that the fit of all K columns leaves.
    """
    data = np.sqrt(row_weights)[:, None] * np.column_stack([X, y])
    R = np.asarray(np.linalg.qr(data, mode="r"))
    return R[:, :-1], R[:, -1]


@dataclass(frozen=True, eq=False)
class Fits:
    """M candidates fitted to the same n rows."""

    X: np.ndarray  #: (n, K)
    y: np.ndarray  #: (n,)
    masks: np.ndarray  #: (M, K), the columns of each candidate
    coef: np.ndarray  #: (M, K), zero where a column is left out
    converged: np.ndarray  #: (M,)
    scale: np.ndarray | None = None  #: (M,), if the fit estimates one

    @cached_property
    def k(self) -> np.ndarray:
        """(M,): each candidate's number of coefficients, the intercept included."""
        return self.masks.sum(axis=1)

    @cached_property
    def residuals(self) -> np.ndarray:
        """(n, M). Those that are zero but for rounding are exactly zero."""
        limits.check_residuals(len(self.y), len(self.coef))
        y = np.asarray(self.y, dtype=float)
        residuals = y - self.coef @ np.asarray(self.X).T
        residuals[np.abs(residuals) <= NOISE / 100 * (spread(y) + np.abs(y))] = 0.0
        return residuals.T
