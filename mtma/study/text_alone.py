"""The data tables as the paper's text defines them, without the readings of ``readings.py``.

Where the text is silent, as on the root of ``WCp``, mtma's choice stays.
"""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from mtma import methods, rivals
from mtma.criteria import FixedDesign
from mtma.errors import unknown
from mtma.fits import NOISE, Fits, spread
from mtma.losses import Absolute, Huber
from mtma.problem import Problem
from mtma.study import causes, data_tables, published
from mtma.study.readings import DEPARTURES
from mtma.study.stored import DERIVED, write_table
from mtma.weights import select

ITERATIONS = 20_000


class Narrow(Absolute):
    """The absolute loss, with the semi-interquartile range as its kernel's half-width."""

    def half_width(self, residuals: np.ndarray) -> np.ndarray:
        return super().half_width(residuals) / np.sqrt(5)


class Unscaled(Huber):
    """Huber's loss, fitted as in (2.2): c is in the response's units, and there is no scale."""

    def fit(self, X: np.ndarray, y: np.ndarray, masks: np.ndarray | None = None) -> Fits:
        masks = np.ones((1, X.shape[1]), bool) if masks is None else masks
        w, moving = np.ones(masks.shape[:1] + y.shape), np.ones(len(masks), bool)
        coef = np.zeros(masks.shape)
        for _ in range(ITERATIONS):
            coef[moving] = _weighted_fits(X, y, masks[moving], w[moving])
            w, before = self.c / np.maximum(np.abs(y - coef @ X.T), self.c), w
            if not (moving := np.abs(w - before).max(axis=1) > 1e-9).any():
                break
        return Fits(X, y, masks, coef, ~moving)


def weighted_cp(problem: Problem, smooth: float, freedom: bool) -> np.ndarray:
    """The coefficients that ``WCp`` selects. The last candidate must be the largest."""
    X, y, masks = problem.X, problem.y, problem.masks
    starts, k = rivals.likelihood_starts(X, y), masks.sum(axis=1)
    # Every candidate from every start, all iterated at once.
    every, w = np.tile(masks, (len(starts), 1)), np.repeat(starts, len(masks), axis=0)
    coef, variance, moving = np.zeros(every.shape), np.zeros(len(w)), np.arange(len(w))
    for _ in range(ITERATIONS):
        before = w[moving]
        coef[moving] = _weighted_fits(X, y, every[moving], before)
        r = y - coef[moving] @ X.T
        divisor = before.sum(axis=1) - freedom * every[moving].sum(axis=1)
        variance[moving] = np.sum(before * r**2, axis=1) / divisor
        w[moving] = _hellinger_weights(r / np.sqrt(variance[moving, None]), smooth)
        moving = moving[np.abs(w[moving] - before).max(axis=1) > 1e-6]
        moving = moving[w[moving].sum(axis=1) > every[moving].sum(axis=1) + 1]  # not collapsed
        if not moving.size:
            break
    mean = w.mean(axis=1)
    rank = np.where(mean > 0.5, -1 / variance, 1 - mean).reshape(len(starts), -1)
    root = rank.argmin(axis=0) * len(masks) + np.arange(len(masks))
    values = (y - coef[root] @ X.T) ** 2 @ w[root[-1]] / variance[root[-1]] + 2 * k
    return coef[root[values.argmin()]]


def coefficients(method: str, problem: Problem, adopted: Collection[str] = ()) -> np.ndarray:
    """A method's coefficients on ``problem.X``, with only the ``adopted`` departures."""
    if method == "WCp":
        smooth = 0.031 if "smoothing 0.031" in adopted else 0.032
        return weighted_cp(problem, smooth, "degrees of freedom" in adopted)
    if method in ("MCp", "HCp", "MMA"):
        return methods.METHODS[method].choose(problem, methods.Options()).coef
    loss: Absolute | Huber
    if method in DEPARTURES["Proposal 2"].methods:
        loss = Huber() if "Proposal 2" in adopted else Unscaled()
        fits = problem.fits(loss)
    else:
        fits = problem.fits(Absolute())
        zero = NOISE * spread(fits.residuals[:, -1])
        loss = Absolute(zero) if "bandwidth" in adopted else Narrow(zero)
    E, k = fits.residuals, fits.k
    if method in DEPARTURES["own constant"].methods:
        C = loss.constant(E if "own constant" in adopted else E[:, -1])
        return select(FixedDesign(loss, E, k, C).vertices()).weights @ fits.coef
    if method == "MA_A" and "curvature 2f" not in adopted:
        k = 2 * k  # half the curvature is twice the penalty
    rule = methods.average_fixed_design if method.endswith("c") else methods.average_random_design
    return rule(loss, E, k, E[:, -1]).weights @ fits.coef


def errors(
    name: str, adopted: Collection[str] = (), labels: Collection[str] = methods.PAPER
) -> pd.Series:
    """Delete-one errors on a data set. With every departure ``adopted``, they are mtma's."""
    for what, given, known in (("reading", adopted, DEPARTURES), ("method", labels, methods.PAPER)):
        for word in set(given) - set(known):
            raise unknown(what, word, known)

    def find(label: str) -> methods.Method:
        def choose(problem: Problem, options: methods.Options) -> methods.Choice:
            return causes.only(problem, coefficients(label, problem, adopted))

        return methods.Method(choose, f"{label} from the text")

    return data_tables.absolute_errors(name, labels, find).mean(skipna=False)


def compute() -> pd.Series:
    """The 40 results by ``table`` and ``method``, each on the data set of its caption."""
    tables = {table: errors(name) for table, name in published.data_tables().captioned_as.items()}
    return pd.concat(tables, names=["table", "method"]).rename("error")


def write(folder: Path = DERIVED) -> None:
    """Recompute ``text_alone.csv``."""
    write_table(compute().reset_index(), folder / "text_alone.csv")


def load(folder: Path = DERIVED) -> pd.Series:
    """What ``write`` stored."""
    return pd.read_csv(folder / "text_alone.csv", index_col=["table", "method"])["error"]


def _weighted_fits(X: np.ndarray, y: np.ndarray, masks: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Weighted least squares for each row of ``masks`` and of ``w``; zero for a column left out."""
    weighted = X.T * masks[:, :, None] * w[:, None, :]
    gram = (weighted @ X) * masks[:, None, :] + np.eye(X.shape[1]) * ~masks[:, None, :]
    return np.linalg.solve(gram, weighted @ y[:, None])[..., 0]


def _hellinger_weights(z: np.ndarray, smooth: float) -> np.ndarray:
    """For each row of standardised residuals, from a Gaussian kernel of variance ``smooth``."""
    apart = z[:, :, None] - z[:, None, :]
    density = np.exp(-(apart**2) / (2 * smooth)).mean(axis=2) / np.sqrt(smooth)
    root = np.sqrt(np.exp(-(z**2) / (2 + 2 * smooth)) / np.sqrt(1 + smooth) / density)
    return np.maximum(2 * root - root**2, 0)
