"""The candidates' fits against R, statsmodels and SciPy."""

from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate, stats

import mtma
from mtma.fits import median, spread
from mtma.losses import Absolute, Huber, Square

R = pd.read_csv(Path(__file__).parent / "reference/fits.csv", index_col=[0, 1, 2])["value"]
R = R.sort_index()


def largest(name):
    data = mtma.datasets.load(name)
    return naive.with_ones(data.X), data.y.to_numpy(), ["Intercept", *data.X]


@pytest.mark.parametrize("name", mtma.datasets.NAMES)
def test_huber_and_l1_fits_equal_r(name):
    X, y, columns = largest(name)
    huber, expected = Huber().fit(X, y), R[name, "huber_proposal2"]
    assert_allclose(huber.coef[0], expected[columns], rtol=1e-7)
    assert_allclose(huber.scale, expected["scale"], rtol=1e-7)
    total = np.abs(Absolute().fit(X, y).residuals).sum()
    assert_allclose(total, R[name, "lad", "sum_abs_residuals"], rtol=1e-9)


def test_weighted_likelihood_fit_equals_r():
    X, y, columns = largest("fitness")
    cp = mtma.rivals.weighted_cp(X, y, np.ones((1, len(columns)), bool))
    expected = R["fitness", "weighted_likelihood"]
    assert_allclose(cp.fits.coef[0], expected[columns], rtol=1e-5)
    assert_allclose(cp.fits.scale, expected["scale"], rtol=1e-5)
    assert_allclose(cp.row_weights.mean(), expected["mean_weight"], rtol=1e-5)


@pytest.mark.parametrize(("seed", "c"), [(0, 1.345), (1, 1.345), (2, 0.8), (3, 2.5)])
def test_each_candidate_equals_statsmodels(seed, c):
    X, y = naive.sample(seed, p=3)
    ols, huber = mtma.fit(X, y, "MMA"), mtma.fit(X, y, "MA_Hc", c=c)
    table = pd.DataFrame(naive.with_ones(X), columns=ols.params.index)
    for label in ols.weights.index:
        own = table[["Intercept", *label.split(" + ")]]
        scale = sm.robust.scale.HuberScale(d=c, tol=1e-13, maxiter=1000)
        rlm = sm.RLM(y, own, sm.robust.norms.HuberT(c)).fit(
            scale_est=scale, conv="coefs", tol=1e-12, maxiter=1000
        )
        for ours, theirs in ((ols, sm.OLS(y, own).fit()), (huber, rlm)):
            expected = theirs.params.reindex(table.columns, fill_value=0)
            assert_allclose(ours.candidate_params.loc[label], expected, atol=1e-8)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_l1_fit_is_an_optimal_vertex(seed, tied):
    X, y = naive.sample(seed, n=12 + 15 * seed, p=1 + seed % 6)
    X, y = (naive.with_ones(X.round()), (y / 2).round()) if tied else (naive.with_ones(X), y)
    fit = Absolute().fit(X, y)
    assert fit.converged.all()
    assert np.sum(fit.residuals == 0) >= X.shape[1]
    assert_allclose(np.abs(fit.residuals).sum(), naive.l1_minimum(X, y), rtol=1e-9)


@pytest.mark.parametrize("loss", [Absolute(), Huber()])
def test_how_far_an_outlier_lies_does_not_matter(loss):
    X, y = naive.sample(0)
    near, far = (np.r_[value, y[1:]] for value in (1e3, 1e12))
    fits = [loss.fit(naive.with_ones(X), each) for each in (near, far)]
    assert_allclose(fits[1].coef, fits[0].coef, atol=1e-7)


def test_normal_moments_equal_their_integrals():
    def expect(f):
        pieces = ((-12, -1.1), (-1.1, 1.1), (1.1, 12))
        return sum(integrate.quad(lambda z: f(z) * stats.norm.pdf(z), *p)[0] for p in pieces)

    integrands = (
        lambda z: abs(z) < 1.1,
        lambda z: z * z * (abs(z) < 1.1),
        lambda z: min(z * z, 1.21),
    )
    assert_allclose(Huber(1.1).normal_moments(), [expect(f) for f in integrands])


@pytest.mark.parametrize("seed", range(4))
def test_constants_and_curvatures_equal_the_formulas(seed):
    rng = np.random.default_rng(seed)
    errors = np.r_[-1e9, -1e9 + 0.5, 40, rng.standard_t(3, 28 + seed)]
    shifts = errors[:, None] + rng.normal(size=(len(errors), 3))
    assert_allclose(Absolute().constant(errors), 1 / (2 * naive.density(errors, 0)))
    assert_allclose(Huber().constant(errors), naive.huber_constant(errors))
    assert_allclose(Square().constant(errors[2:], 3), 2 * errors[2:] @ errors[2:] / (26 + seed))
    assert_allclose(
        Absolute().curvature(errors, shifts), 2 * naive.density(errors, shifts), atol=1e-7
    )
    within = np.abs(shifts[..., None] + errors) <= naive.C
    assert_allclose(Huber().curvature(errors, shifts), 2 * within.mean(axis=-1))


@pytest.mark.parametrize("n", [1, 2, 7, 8])
def test_the_spread_is_a_median_of_the_sizes_that_are_not_zero(n):
    x = np.random.default_rng(n).normal(size=n)
    assert spread(np.r_[0, x, 0]) == np.quantile(np.abs(x), 0.5, method="higher")
    assert spread(np.r_[0, x, 0], midpoint=True) == np.median(np.abs(x))
    assert spread(0 * x) == 1


@pytest.mark.parametrize("shape", [(1,), (8,), (7, 3), (8, 3)])
def test_the_median_is_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(median(values), np.median(values, axis=0))
