"""The robust and the weighted Cp against R and against their formulas."""

from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mtma
from mtma.kernels.likelihood import hellinger_weights
from mtma.rivals import likelihood_starts, robust_cp, weighted_cp

MASKS = np.array([[1, 1, 0, 0], [1, 0, 1, 1], [1, 1, 1, 1]], bool)


def wls(X, y, w):
    return np.linalg.lstsq(np.sqrt(w)[:, None] * X, np.sqrt(w) * y)[0]


@pytest.mark.parametrize("name", ["stackloss", "hbk"])
def test_hcp_equals_r(name, monkeypatch):
    # R's values follow from the expectations to five decimals; in full they move by 1e-5.
    rounded = np.round(mtma.rivals.normal_expectations(1.345), 5)
    monkeypatch.setattr(mtma.rivals, "normal_expectations", lambda c: rounded)
    table = pd.read_csv(Path(__file__).parent / "reference/robust_cp.csv").query("data == @name")
    data = mtma.datasets.load(name)
    masks = [[True, *(x in used.split() for x in data.X)] for used in table["predictors"]]
    cp = robust_cp(naive.with_ones(data.X), data.y, np.array(masks))
    assert_allclose(cp.values, table["RCp"], atol=5e-5)
    assert_allclose(cp.V, table["V"], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_mcp_equals_the_formula(seed):
    X, y = naive.sample(seed, p=3)
    X = naive.with_ones(X)
    a, b, g, d = 0.93258, 0.71016, 0.82137, 0.38703
    W, U, V = np.zeros((3, 3))
    for m, Z in enumerate(X[:, mask] for mask in MASKS):
        h = np.diag(Z @ np.linalg.pinv(Z))
        v, w = np.minimum(1, 1.5 * h.mean() / h), np.ones(len(y))
        for _ in range(21):
            r, last = y - Z @ wls(Z, y, w), w
            w = v * np.minimum(1, 1.345 * 1.4826 * stats.median_abs_deviation(r) / np.abs(r))
            if np.abs(w - last).max() <= 0.001:
                break
        Z2, Z3 = (Z.T * v**j @ Z @ np.linalg.inv(Z.T * v @ Z) for j in (2, 3))
        G, H = np.trace(Z2 @ Z2), np.trace(Z3)
        W[m], V[m] = np.sum((last * r) ** 2), a * b * G / g**2
        U[m] = V[m] + b * v @ v - 2 * d * H / g + 3 * b * (g - a) * G / g**2
    cp = robust_cp(X, y, MASKS, mallows_type=True)
    assert_allclose(cp.values, W / (W[-1] / U[-1]) - (U - V), atol=1e-3)
    assert_allclose(cp.V, V, rtol=1e-4)


@pytest.mark.parametrize("smooth", [0.031, 0.2])
def test_gridded_weights_equal_the_kernel_sums(smooth):
    z = np.r_[np.random.default_rng(0).standard_t(3, 300), -13.99, 13.99, 14.01, 1e9]
    assert_allclose(hellinger_weights(z, smooth), naive.hellinger_weights(z, smooth), atol=2e-8)


@pytest.mark.parametrize("seed", range(3))
def test_wcp_is_a_root_of_its_equations(seed):
    X, y = naive.sample(seed, p=3)
    X = naive.with_ones(X)
    cp = weighted_cp(X, y, MASKS)
    for mask, coef, scale in zip(MASKS, cp.fits.coef, cp.fits.scale, strict=True):
        r = y - X @ coef
        w = naive.hellinger_weights(r / scale)
        assert_allclose(coef[mask], wls(X[:, mask], y, w), atol=1e-5)
        assert_allclose(scale**2, w @ r**2 / (w.sum() - mask.sum()), rtol=1e-5)
    expected = w @ (y[:, None] - X @ cp.fits.coef.T) ** 2 / scale**2 - w.sum() + 2 * MASKS.sum(1)
    assert_allclose(cp.values, expected, atol=1e-5)


def test_wcp_takes_the_root_with_the_smallest_variance():
    data = mtma.datasets.load("hbk")
    X, y = naive.with_ones(data.X), data.y.to_numpy()
    alone = [weighted_cp(X, y, MASKS, starts=s).fits.scale[-1] for s in likelihood_starts(X, y)]
    assert max(alone) > 1.05 * min(alone)
    assert_allclose(weighted_cp(X, y, MASKS).fits.scale[-1], min(alone), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::mtma.errors.DroppedColumnWarning")
@pytest.mark.parametrize("seed", range(12))
def test_wcp_keeps_every_level_of_a_factor(seed):
    level = np.repeat(np.arange(7), 10)
    y = 3 * level + 0.1 * np.random.default_rng(seed).normal(size=70)
    for X in (np.eye(7)[level], pd.Series(level, dtype="category")):
        assert_allclose(mtma.fit(X, y, "WCp").fitted, 3 * level, atol=0.4)


def test_wcp_does_not_fit_a_level_to_its_outlier():
    level = np.repeat(np.arange(7), 10)
    for seed in range(30):
        y = 3 * level + 0.1 * np.random.default_rng(seed).normal(size=70)
        y[[0, -1]] = 9  # the outer levels' outliers lie at the median
        result = mtma.fit(pd.Series(level, dtype="category"), y, "WCp")
        assert_allclose(result.fitted, 3 * level, atol=0.4)


@pytest.mark.parametrize("seed", range(6))
def test_wcp_fits_one_of_the_two_rows_of_a_level_where_they_disagree(seed):
    rng = np.random.default_rng(seed)
    X = naive.with_ones(np.c_[rng.normal(size=40), np.arange(40) < 2])
    y = X @ [1, 2, 30] + 0.1 * rng.normal(size=40) + 100 * (np.arange(40) == 0)
    cp = weighted_cp(X, y, np.ones((1, 3), bool))
    assert cp.row_weights[:2].max() > 0.5 > np.abs(cp.fits.residuals[:2]).min()
