"""The three losses. Each has its function rho, the derivative psi, its fit and its constant.

``fit(X, y, masks)`` takes a design of full rank that includes its column of ones, and a row of
``masks`` for each candidate; without masks it fits all the columns. ``constant(residuals)``
estimates C_rho = var(psi) / R_2 of equation (3.2) from one column of residuals, or from each of
several. ``curvature(errors, shifts)`` estimates R_2(t), the second derivative of E rho(error + t).
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mtma.errors import InputError
from mtma.fits import Fits, for_kernel
from mtma.kernels.absolute import absolute_fits
from mtma.kernels.density import density, quartiles, share_between
from mtma.kernels.regression import huber_fits, square_fits


@dataclass(frozen=True)
class Square:
    """rho(t) = t^2."""

    def rho(self, t: np.ndarray) -> np.ndarray:
        return np.square(t)

    def psi(self, t: np.ndarray) -> np.ndarray:
        return 2 * t

    def fit(self, X: np.ndarray, y: np.ndarray, masks: np.ndarray | None = None) -> Fits:
        """Least squares."""
        Xt, z, masks, unit = for_kernel(X, y, masks)
        return Fits(X, y, masks, unit * square_fits(Xt, z, masks), np.ones(len(masks), bool))

    def constant(self, residuals: np.ndarray, k: int | np.ndarray = 0) -> np.ndarray:
        """2 sigma^2, on n - k degrees of freedom."""
        return 2 * np.sum(np.square(residuals), axis=0) / (len(residuals) - k)

    def curvature(self, errors: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        return np.full(np.shape(shifts), 2.0)


@dataclass(frozen=True)
class Absolute:
    """rho(t) = |t|."""

    zero: float = 0.0  #: residuals down to -zero count as zero, where the paper's psi is +1

    def rho(self, t: np.ndarray) -> np.ndarray:
        return np.abs(t)

    def psi(self, t: np.ndarray) -> np.ndarray:
        return np.where(t >= -self.zero, 1.0, -1.0)

    def fit(self, X: np.ndarray, y: np.ndarray, masks: np.ndarray | None = None) -> Fits:
        """An exact L1 solution, which passes through k of the rows."""
        Xt, z, masks, unit = for_kernel(X, y, masks)
        coef, converged = absolute_fits(Xt, z, masks)
        return Fits(X, y, masks, unit * coef, converged)

    def half_width(self, residuals: np.ndarray) -> np.ndarray:
        """Of the Epanechnikov kernel whose standard deviation is the semi-interquartile range."""
        lower, upper = quartiles(residuals)
        return math.sqrt(5) * (upper - lower) / 2

    def constant(self, residuals: np.ndarray) -> np.ndarray:
        """Equation (3.8), 1 / (2 f(0)), with f the kernel density of the residuals.

        When half of them are tied, the half-width is 0, f is infinite and this is 0.
        """
        h = self.half_width(residuals)
        u = residuals / np.where(h > 0, h, np.inf)
        epanechnikov = 0.75 * np.maximum(1 - np.square(u), 0)
        with np.errstate(divide="ignore"):
            return h / (2 * epanechnikov.mean(axis=0))

    def curvature(self, errors: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """2 f(t), with f the kernel density of the errors: the R_2 of equation (3.16)."""
        return 2 * density(errors, shifts, self.half_width(errors))


@dataclass(frozen=True)
class Huber:
    """Equation (3.9): rho(t) = t^2 within c of zero, and 2 c |t| - c^2 beyond."""

    c: float = 1.345

    def __post_init__(self) -> None:
        if not (isinstance(self.c, int | float | np.number) and 0 < self.c < math.inf):
            raise InputError(f"Huber's c must be a positive number, not {self.c!r}.")

    def rho(self, t: np.ndarray) -> np.ndarray:
        clipped = np.minimum(np.abs(t), self.c)
        return clipped * (2 * np.abs(t) - clipped)

    def psi(self, t: np.ndarray) -> np.ndarray:
        return 2 * np.clip(t, -self.c, self.c)

    def normal_moments(self) -> tuple[float, float, float]:
        """For a standard normal Z: P(|Z| <= c), E Z^2 1(|Z| <= c) and E min(Z^2, c^2)."""
        c, inside = self.c, math.erf(self.c / math.sqrt(2))
        squares = inside - c * math.sqrt(2 / math.pi) * math.exp(-c * c / 2)
        return inside, squares, squares + c * c * math.erfc(c / math.sqrt(2))

    def fit(self, X: np.ndarray, y: np.ndarray, masks: np.ndarray | None = None) -> Fits:
        """Huber's Proposal 2: coefficients and scale together, so c counts in scales here.

        The paper's text minimises the unscaled loss; its numbers come from this fit.
        """
        Xt, z, masks, unit = for_kernel(X, y, masks)
        coef, scale, converged = huber_fits(Xt, z, masks, float(self.c), self.normal_moments()[2])
        return Fits(X, y, masks, unit * coef, converged, unit * scale)

    def constant(self, residuals: np.ndarray) -> np.ndarray:
        """Equation (3.10), Burman and Nolan's estimate: infinite if no residual is within c."""
        inside = np.sum(np.abs(residuals) <= self.c, axis=0)
        with np.errstate(divide="ignore"):
            return np.sum(np.square(self.psi(residuals)), axis=0) / (2 * inside)

    def curvature(self, errors: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """2 P(|error + t| <= c), as a share of the errors: the R_2 of equation (3.17)."""
        return 2 * share_between(errors, -self.c - shifts, self.c - shifts)


Loss: TypeAlias = Square | Absolute | Huber
