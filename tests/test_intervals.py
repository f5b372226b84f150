"""Intervals for new rows and for coefficients, against statsmodels where it has the same."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import mtma
from mtma.errors import UndefinedError
from mtma.methods import METHODS, Method
from mtma.study import Scenario

FULL = [range(5)]
SAMPLE = Scenario(n=200, r2=0.9).draw(0)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_one_model_on_normal_errors_gives_the_quantiles_of_its_residuals(level):
    sample = Scenario(n=5000, r2=0.9).draw(0)
    ols = sm.OLS(sample.y, sm.add_constant(sample.X)).fit()
    quantiles = np.quantile(ols.resid, [(1 - level) / 2, (1 + level) / 2])
    result = mtma.fit(sample.X, sample.y, "MMA", candidates=FULL)
    found = result.predict_interval(sample.X, level).to_numpy() - ols.fittedvalues[:, None]
    np.testing.assert_allclose(found.mean(axis=0), quantiles, rtol=0.02)


def test_far_from_the_data_the_interval_widens_as_least_squares_does():
    new = np.outer([0, 20, 100], [0, 0, 0, 0, 1]) + SAMPLE.X.mean(axis=0)
    ols = sm.OLS(SAMPLE.y, sm.add_constant(SAMPLE.X)).fit()
    expected = ols.get_prediction(sm.add_constant(new, has_constant="add")).se_obs
    widths = np.diff(mtma.fit(SAMPLE.X, SAMPLE.y, "MMA", candidates=FULL).predict_interval(new))
    np.testing.assert_allclose(widths[:, 0] / widths[0], expected / expected[0], rtol=0.06)


@pytest.mark.parametrize("shape", ["linear", "auto"])
def test_prediction_intervals_follow_a_skewed_funnel_and_ignore_gross_errors(shape):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 4000)
    y = 20 * x + x * rng.gamma(4, size=x.size) + 2000 * (rng.random(x.size) < 0.05)
    at = np.array([[2.0], [5.0], [9.0]])
    result = mtma.fit(x[:, None], y, shape=shape)
    bounds = result.predict_interval(at).to_numpy()
    np.testing.assert_allclose(np.diff(stats.gamma(4).cdf(bounds / at - 20)), 0.9, atol=0.04)
    below, above = np.abs(bounds.T - result.predict(at))
    assert (above > 1.2 * below).all()


def test_the_default_interval_is_least_squares_hc3_reaching_to_the_robust_fit():
    noise = SAMPLE.X[:, 0] * np.random.default_rng(1).uniform(-0.5, 0.5, 200)
    y = SAMPLE.y + noise + 100 * (np.arange(200) < 10)
    result = mtma.fit(SAMPLE.X, y, candidates=FULL)
    clean = sm.OLS(y[10:], sm.add_constant(SAMPLE.X[10:])).fit()
    half = stats.t.ppf(0.975, clean.df_resid) * np.maximum(clean.HC3_se, clean.bse)
    centres = np.sort([clean.params, result.params], axis=0)
    np.testing.assert_allclose(result.conf_int().T, centres + [-half, half], atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_the_default_interval_contains_the_estimate_even_of_a_method_led_astray(method):
    sample = Scenario(share=0.15).draw(0)
    result = mtma.fit(sample.X, sample.y, method)
    bounds = result.conf_int()
    assert result.params.between(bounds.lower, bounds.upper).all()


def test_after_screening_the_interval_says_what_it_is_worth():
    X = np.random.default_rng(0).standard_normal((40, 61))
    result = mtma.fit(X[:, 1:], 3 * X[:, 1] + X[:, 0])
    with pytest.warns(UserWarning, match="screened on this same data"):
        bounds = result.conf_int()
    assert (bounds.upper - bounds.lower > 0.1).all()


@pytest.mark.parametrize("method", ["MA_R", "MA_Hc", "MMA"])
def test_prediction_intervals_cover_clean_rows_whatever_the_outliers_do_to_the_fit(method):
    inside = []
    for seed in range(40):
        sample = Scenario(share=0.15).draw(seed)
        lower, upper = mtma.fit(sample.X, sample.y, method).predict_interval(sample.X_test).T.values
        inside.append((lower < sample.y_test) & (sample.y_test < upper))
    assert 0.87 < np.mean(inside) < (0.99 if method == "MMA" else 0.93)


def test_the_bootstrap_of_one_least_squares_model_is_the_hc2_interval():
    y = SAMPLE.y + SAMPLE.X[:, 0] * np.random.default_rng(1).uniform(-0.5, 0.5, 200)
    expected = sm.OLS(y, sm.add_constant(SAMPLE.X)).fit(cov_type="HC2").conf_int(0.2)
    found = mtma.fit(SAMPLE.X, y, "MMA", candidates=FULL).conf_int(0.8, replications=600)
    assert (np.abs(found - expected) < 0.1 * np.diff(expected)).all(axis=None)


def test_each_resample_chooses_its_own_weights():
    result = mtma.fit(SAMPLE.X, SAMPLE.y, "MS_H")
    left_out = result.params == 0
    bounds = result.conf_int(replications=99)[left_out]
    assert left_out.any()
    assert (bounds.upper > bounds.lower).any()
    assert ((bounds.lower <= 0) & (bounds.upper >= 0)).all()


def test_each_resample_is_screened_again(monkeypatch):
    rng, seen = np.random.default_rng(0), set()
    X = rng.standard_normal((60, 12))
    result, real = mtma.fit(X, X[:, 0] + rng.standard_normal(60)), METHODS["MA_R"].choose

    def spy(problem, options):
        seen.add(tuple(problem.candidates))
        return real(problem, options)

    monkeypatch.setitem(METHODS, "MA_R", Method(spy, ""))
    result.conf_int(replications=5)
    assert len(seen) >= 5


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_intervals_that_depend_on_the_seed_and_not_on_row_order(method):
    sample = Scenario(setting="B", n=20, sigma=0.5, share=0.05).draw(0)
    result = mtma.fit(sample.X, sample.y, method)
    bounds = result.conf_int(replications=9)
    reverse = mtma.fit(sample.X[::-1], sample.y[::-1], method).conf_int(replications=9)
    np.testing.assert_allclose(bounds, reverse, atol=1e-5)
    assert not bounds.equals(result.conf_int(replications=9, seed=1))
    assert bounds.upper["Intercept"] > bounds.lower["Intercept"]


def test_outliers_do_not_widen_the_intervals_of_a_small_sample():
    sample = Scenario(setting="B", n=20, sigma=0.3, share=0.15).draw(0)
    ols = sm.OLS(sample.y[sample.clean], sm.add_constant(sample.X[sample.clean])).fit()
    widths = np.diff(mtma.fit(sample.X, sample.y).conf_int(replications=99))
    assert (widths < 1.5 * np.diff(ols.conf_int())).all()


def test_a_level_with_one_row_keeps_its_effect_and_is_uncertain():
    X = pd.DataFrame({"x": SAMPLE.X[:40, 3], "alone": np.arange(40) == 0})
    lower, upper = mtma.fit(X, SAMPLE.y[:40] + 50 * X.alone).conf_int(replications=39).iloc[-1]
    assert 44 < lower < upper - 2 < 54


def test_tied_ratings_get_intervals_as_wide_as_least_squares_gives():
    X, y = SAMPLE.X[:, [3]], np.round(3 + (SAMPLE.y - SAMPLE.y.mean()) / 12)
    expected = sm.OLS(y, sm.add_constant(X)).fit(cov_type="HC2").conf_int()
    found = mtma.fit(X, y).conf_int(replications=199)
    assert (np.abs(found - expected) < 0.25 * np.diff(expected)).all(axis=None)


def test_an_exact_fit_has_intervals_of_no_width():
    x = np.arange(1.0, 13)[:, None]
    result = mtma.fit(x, np.where(x == 6, 500, 3 + 2 * x)[:, 0])
    np.testing.assert_allclose(result.conf_int(replications=9), [[3, 3], [2, 2]])
    np.testing.assert_allclose(result.predict_interval([[20.0]]), [[43, 43]])


@pytest.mark.parametrize("failures", [3, 8])
def test_undefined_resamples_are_counted(monkeypatch, failures):
    result, real = mtma.fit(SAMPLE.X, SAMPLE.y, "MMA"), METHODS["MMA"].choose
    fails = iter([False] + [True] * failures)

    def unreliable(problem, options):
        if next(fails, False):
            raise UndefinedError("No penalty.")
        return real(problem, options)

    monkeypatch.setitem(METHODS, "MMA", Method(unreliable, ""))
    expect, kind = (pytest.warns, UserWarning) if failures < 5 else (pytest.raises, UndefinedError)
    with expect(kind, match=f"undefined in {failures} of 10 resamples. No penalty."):
        result.conf_int(replications=10)
