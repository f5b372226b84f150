"""How well the coefficients are known, with no resampling.

Averaging shrinks a weak effect by an amount that cannot be estimated, so no interval that is much
shorter than the largest model's can hold. These are the largest model's, with sandwich variances.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, stdtrit

from mtma.extensions.funnel import Deleted


@dataclass(frozen=True, eq=False)
class Sandwich:
    """Least squares on the rows that are not gross outliers, beside the robust fit ``robust``.

    Least squares has the variances that hold when the spread is unequal, but mild outliers bias
    it. So an interval reaches as far beyond the robust fit as beyond least squares.
    """

    fit: Deleted
    robust: np.ndarray  #: (K,)

    @cached_property
    def influence(self) -> np.ndarray:
        """(K, n): the least squares coefficients are this times y."""
        root = np.sqrt(self.fit.rows.weights)
        Q, R = np.linalg.qr(root[:, None] * self.fit.X)
        return np.linalg.solve(R, Q.T) * root

    @property
    def freedom(self) -> int:
        return max(np.count_nonzero(self.fit.rows.weights) - self.fit.X.shape[1], 1)

    @cached_property
    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """MacKinnon and White's HC3; and the classical one, for what rests on a few rows."""
        A, fit = self.influence, self.fit
        variance = fit.rows.weights @ (fit.y - fit.fitted) ** 2 / self.freedom
        return (A * fit.errors**2) @ A.T, variance * A @ A.T

    def bounds(self, C: np.ndarray, estimate: np.ndarray, level: float) -> np.ndarray:
        """(m, 2): an interval for each row of C times the coefficients, taking in the estimate."""
        variance = np.max([np.sum(C @ V * C, axis=1) for V in self.covariances], axis=0)
        half = stdtrit(self.freedom, (1 + level) / 2) * np.sqrt(np.maximum(variance, 0))
        centres = np.array([C @ self.fit.rows.coef, C @ self.robust])
        lower, upper = centres.min(axis=0) - half, centres.max(axis=0) + half
        return np.column_stack([np.minimum(lower, estimate), np.maximum(upper, estimate)])

    def p_value(self, columns: list[int]) -> float:
        """For all these coefficients being zero: the largest of Wald's, as in ``bounds``."""
        block, least = np.ix_(columns, columns), np.inf
        hc3, classical = (V[block] for V in self.covariances)
        exact = self.fit.rows.floor**2 * self.influence[columns] @ self.influence[columns].T
        for V in (hc3 + 1e-6 * classical, classical):
            for b in (self.fit.rows.coef[columns], self.robust[columns]):
                least = min(least, float(b @ np.linalg.solve(V + 1e-6 * exact, b)))
        return float(fdtrc(len(columns), self.freedom, max(least, 0) / len(columns)))

    def if_added(self, Z: np.ndarray, level: float) -> np.ndarray:
        """(m, 2): an interval for each column of Z, (n, m), were it alone added to the model."""
        fit, w = self.fit, self.fit.rows.weights
        new = Z - fit.X @ (self.influence @ Z)
        A = new.T * w / np.maximum(w @ new**2, 1e-12)[:, None]
        errors = np.maximum(fit.errors**2, np.average(fit.errors**2, weights=w))
        half = stdtrit(self.freedom, (1 + level) / 2) * np.sqrt(A**2 @ errors)
        return (A @ (fit.y - fit.fitted))[:, None] + np.outer(half, [-1, 1])
