# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 6. The rivals
#
# Three robust versions of Mallows' $C_p$, called `HCp`, `MCp` and `WCp`, against which the paper
# measures its own methods. Each selects one model, and each protects itself by giving doubtful rows
# less weight. They differ in what makes a row doubtful: a large residual, an unusual position, or a
# residual that the normal law cannot account for. The paper reviews them in its section 4.
#
# **Aims.** After this chapter you can compute the three criteria by hand, say which kind of outlier
# each resists, explain why a robust fit can give two answers for the same data, and place the other
# robust criteria that the paper's introduction surveys.
#
# **Prerequisites.** [Chapter 2](02_losses.ipynb) for Huber's loss and reweighted least squares, and
# [chapter 3](03_selection_to_averaging.ipynb) for Mallows' $C_p$.

# %% tags=["parameters"]
seed = 0

# %%
from itertools import combinations

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import stats

import mtma
from mtma import plots, rivals
from mtma.kernels.likelihood import hellinger_weights
from mtma.losses import Huber
from mtma.publish.selfcheck import check
from mtma.study import Scenario, published
from mtma.study.theory import minimisers

rng = np.random.default_rng(seed)

# %% [markdown]
# ## What outliers do to Mallows' criterion
#
# We draw 60 rows from $y = x_1 + x_2 + \varepsilon$, with errors of standard deviation 0.3, and
# offer a third predictor that does nothing. Then we raise the last four responses by 20. There are
# seven candidates, one for each non-empty subset of the predictors, and all have an intercept.

# %%
n = 60


def draw():
    sample = Scenario(setting="B", n=n, sigma=0.3).draw(rng)
    return (
        np.column_stack([np.ones(n), sample.X]),
        sample.y,
        sample.y + 20 * (np.arange(n) >= n - 4),
    )


def all_subsets(p):
    subsets = [s for size in range(1, p + 1) for s in combinations(range(1, p + 1), size)]
    return np.array([[j == 0 or j in s for j in range(p + 1)] for s in subsets])


masks = all_subsets(3)
names = [" + ".join(f"x{j}" for j in np.flatnonzero(mask)[1:]) for mask in masks]
k, complete = masks.sum(axis=1), masks[:, 1] & masks[:, 2]

# %% [markdown]
# For a candidate with $k$ coefficients and residual sum of squares $\mathrm{RSS}$, Mallows'
# criterion is
#
# $$
# C_p = \frac{\mathrm{RSS}}{\hat\sigma^2} - (n - 2k),
# $$
#
# where $\hat\sigma^2$ comes from the largest model. This is chapter 3's criterion, divided by
# $\hat\sigma^2$ and less $n$. It estimates the squared distance of the fitted values from the true
# means, in units of $\sigma^2$. A candidate that leaves nothing out should score about $k$, and one
# that omits a real predictor far more.


# %%
def weighted_fit(X, y, w):
    return np.linalg.lstsq(np.sqrt(w)[:, None] * X, np.sqrt(w) * y)[0]


def mallows(X, y):
    rss = np.array([np.linalg.lstsq(X[:, mask], y)[1][0] for mask in masks])
    return rss / (rss[-1] / (len(y) - k[-1])) - (len(y) - 2 * k)


# %% [markdown]
# A criterion can be right or wrong in one sample by luck, so we count its choices in 400. It may
# find the true model, add the useless $x_3$, or miss a real predictor. The last mistake is by far
# the worst for prediction.

# %%
samples = [draw() for _ in range(400)]
outcomes = ["true model", "adds x3", "misses x1 or x2"]
outcome = np.where(complete, np.where(masks[:, 3], outcomes[1], outcomes[0]), outcomes[2])


def rates(criterion):
    chosen = [[outcome[criterion(X, y).argmin()] for y in both] for X, *both in samples]
    counts = pd.DataFrame(chosen, columns=["clean", "four outliers"]).apply(pd.Series.value_counts)
    return 100 * counts.reindex(outcomes).fillna(0) / len(samples)


classical = rates(mallows)
classical.T.round().astype(int).rename_axis(columns="% of samples")

# %% tags=["prose"]
Markdown(f"""
On clean data $C_p$ finds the true model in {classical.loc["true model", "clean"]:.0f}% of the
samples. In the rest it adds $x_3$, about as often as exercise 3.2 predicts. With four outliers it
misses a real predictor in {classical.loc["misses x1 or x2", "four outliers"]:.0f}%. To see why,
here are the scores in the first such sample, which we keep for our calculations by hand.
""")

# %%
X, y_clean, y = next(each for each in samples if not complete[mallows(each[0], each[2]).argmin()])
scores = pd.DataFrame({"Cp, clean": mallows(X, y_clean), "Cp, outliers": mallows(X, y)}, names)
scores.round(1)

# %% [markdown]
# On the clean data every candidate that lacks $x_1$ or $x_2$ scores many times higher than the true
# model. With four outliers the scores huddle together. The outliers have inflated $\hat\sigma^2$ so
# much that losing a real predictor hardly registers, and which candidate wins depends on where the
# outliers happen to lie.
#
# A robust criterion therefore has three things to repair: the fits, the sum of squares, and the
# variance that it is divided by. Once those change, the correction $n - 2k$ must change with them.

# %% tags=["claim"]
assert classical.loc["misses x1 or x2", "clean"] == 0
assert abs(classical.loc["adds x3", "clean"] - 100 * stats.chi2.sf(2, 1)) < 8
assert classical.loc["misses x1 or x2", "four outliers"] > 60
assert scores["Cp, clean"][~complete].min() > 5 * scores["Cp, clean"]["x1 + x2"]
assert np.ptp(scores["Cp, outliers"]) < np.ptp(scores["Cp, clean"]) / 5

# %% [markdown]
# ## The robust Cp of Ronchetti and Staudte
#
# ### The fits
#
# [Ronchetti and Staudte (1994)](../docs/references.md#ronchetti-and-staudte-1994) fit each
# candidate by an M-estimator, the solution of
#
# $$
# \sum_{i=1}^n \eta(x_i, r_i)\, x_i = 0, \tag{4.1}
# $$
#
# where $r_i = y_i - x_i^\top\Theta$. Write $\eta(x_i, r_i) = w_i r_i$, and this is weighted least
# squares with weights that depend on the fit. Nothing is averaged in this chapter, so $w$ weights
# rows and not models. The weights have the form
#
# $$
# w_i = v_i \min(1,\ c\,s / |r_i|).
# $$
#
# The second factor is Huber's weight, which chapter 2 called $v(r)$, with $c = 1.345$. The scale
# $s$ is the residuals' *median absolute deviation*
# ([Hampel 1974](../docs/references.md#hampel-1974)), their median distance from their median, times
# 1.4826 so that it estimates $\sigma$ for normal errors.
#
# The factor $v_i$ looks at the predictors alone. For `HCp`, with weights of Huber's type, it is 1.
# For `MCp`, with weights of Mallows' type, it falls as the row's *leverage* $h_i$ grows
# ([Hampel and others 1986](../docs/references.md#hampel-and-others-1986);
# [Sommer and Staudte 1995](../docs/references.md#sommer-and-staudte-1995)). The leverage is the
# diagonal entry of the hat matrix $X(X^\top X)^{-1}X^\top$, and measures how far the row lies from
# the others. The paper does not give its $v_i$. We
# [infer from its tables](09_what_reproduces.ipynb#from-the-text-alone) that it is
# $\min(1,\ 1.5\,\bar h / h_i)$, and that the iteration stops as it does below.

# %%
c = 1.345


def leverage_weights(X):
    h = np.sum(np.linalg.qr(X)[0] ** 2, axis=1)
    return np.minimum(1, 1.5 * h.mean() / h)


def reweighted(X, y, v):
    new = np.ones(len(y))
    for _ in range(21):
        w = new
        r = y - X @ weighted_fit(X, y, w)
        s = stats.median_abs_deviation(r, scale="normal")
        new = v * np.minimum(1, c * s / np.abs(r))
        if np.abs(new - w).max() <= 0.001:
            break
    return w, r


# %% [markdown]
# ### The criterion
#
# The sum of squares becomes $W = \sum_i (w_i r_i)^2$. Each $w_i r_i$ is $v_i$ times a residual
# clipped at $cs$, so an outlier adds no more than any row that lies just beyond the threshold. The
# criterion is
#
# $$
# RC_p = \frac{W}{\tilde\sigma^2} - (U - V). \tag{4.2}
# $$
#
# The two constants describe a candidate that leaves nothing out. $U$ is the value that we then
# expect of $W/\sigma^2$, so $\tilde\sigma^2 = W/U$, taken from the largest model, estimates the
# variance. $V$ is the expected weighted squared error of the fitted values, in units of $\sigma^2$.
# So such a candidate scores about $V$. For least squares $U = n - k$ and $V = k$, and (4.2) is
# Mallows' criterion again.
#
# ### Where U and V come from
#
# The paper gives $U$ and $V$ as traces of matrices, with no derivation. We can reach them in three
# steps, which retrace [chapter 4](04_fixed_design.ipynb). Begin with `HCp`, where every $v_i$ is 1.
# Let the errors be normal, and take their scale to be known and equal to 1. In this section
# $\psi(t) = w(t)\,t$ is $t$ clipped at $\pm c$, which is half of chapter 2's derivative. We shall
# need four of its averages over a standard normal $Z$:
#
# | Symbol | Definition | Meaning |
# | --- | --- | --- |
# | $a$ | $\mathrm{E}\,w(Z)^2$ | The mean squared weight |
# | $b$ | $\mathrm{E}\,\psi(Z)^2$ | The variance of a clipped error |
# | $g$ | $\mathrm{E}\,\psi'(Z)$ | The share of rows that are not clipped |
# | $d$ | $\mathrm{E}\,\psi(Z)^2\psi'(Z)$ | The part of $b$ that comes from those rows |

# %%
a = stats.norm.expect(lambda z: (c / max(abs(z), c)) ** 2)
b = stats.norm.expect(lambda z: min(z**2, c**2))
g = stats.norm.cdf(c) - stats.norm.cdf(-c)
d = stats.norm.expect(lambda z: z**2, lb=-c, ub=c)
print(f"a = {a:.3f}, b = {b:.3f}, g = {g:.3f}, d = {d:.3f}")

# %% [markdown]
# **Step 1: how far is the fit from the truth?** Write $\Delta_i$ for its error at row $i$. By
# chapter 2, an M-estimator errs as least squares would if each error $\varepsilon_j$ were replaced
# by $\psi(\varepsilon_j) / g$. With $h_{ij}$ for the entries of the hat matrix,
#
# $$
# \Delta_i \approx \sum_j h_{ij}\, \psi(\varepsilon_j) / g.
# $$
#
# The terms are independent, and $\sum_j h_{ij}^2$ is the leverage $h_i$. So
# $\mathrm{E}\,\Delta_i^2 = h_i\, b / g^2$. The leverages add up to $k$, so all the rows together
# have $k\,b / g^2$.
#
# **Step 2: V.** This is the same sum with each term weighted, $\mathrm{E} \sum_i w_i^2 \Delta_i^2$.
# A row's weight depends on its own error, and $\Delta_i$ almost wholly on those of the other rows.
# So the mean of the product is the product of the means:
#
# $$
# V = a \cdot \frac{b}{g^2} \cdot k.
# $$
#
# **Step 3: U.** This is the mean of $W = \sum_i (w_i r_i)^2$. The residual is
# $r_i = \varepsilon_i - \Delta_i$, and its weight is about $w - w'\Delta_i$, where $w$ and its
# slope $w'$ are taken at $\varepsilon_i$. Multiply the two, square, and sort by powers of
# $\Delta_i$. Since $\psi' = w + w'\varepsilon_i$,
#
# $$
# \begin{aligned}
# (w_i r_i)^2 \approx {} & \psi^2 - 2\,\psi\,\psi'\, \Delta_i \\
# & + (\psi'^2 + 2\,w\,w'\varepsilon_i)\, \Delta_i^2.
# \end{aligned}
# $$
#
# Now average the three terms, and add up the rows.
#
# - The first gives $n\,b$. It is what $W$ would be at the true coefficients.
# - The second is the fit chasing the noise. Only the row's own part of $\Delta_i$, which is
#   $h_i \psi / g$, is correlated with its error. That gives $-2\,k\,d / g$.
# - The third is the price of a fit that is off. Its bracket is 1 for a row that is not clipped. For
#   one that is, $\psi' = 0$ and $w'\varepsilon_i = -w$, so the bracket is $-2w^2$. Its mean is
#   $g - 2(a - g)$, and step 1 supplies the rest.
#
# $$
# U = n\,b - \frac{2d}{g}\,k + (3g - 2a)\,\frac{b}{g^2}\,k.
# $$
#
# For least squares all four numbers are 1, and this is $n - 2k + k$, as it should be. We test both
# formulas on 4,000 samples of pure noise, fitted with the scale known. Subtracting
# $\sum_i \psi(\varepsilon_i)^2$, whose mean is $nb$, takes most of the noise out of $W$.

# %%
noise = rng.normal(size=(4000, n))
off = minimisers(Huber(c), X, noise, masks[-1:])[:, 0] @ X.T
weights = np.minimum(1, c / np.abs(noise - off))
measured = {
    "V": np.sum((weights * off) ** 2, axis=1),
    "U - nb": np.sum((weights * (noise - off)) ** 2 - np.clip(noise, -c, c) ** 2, axis=1),
}
tested = (pd.DataFrame(measured) / k[-1]).agg(["mean", "sem"]).T
tested.columns = pd.Index(["simulated", "its s.e."], name="for each coefficient")
tested["formula"] = [a * b / g**2, -2 * d / g + (3 * g - 2 * a) * b / g**2]
tested.round(2)

# %% tags=["prose"]
complete_u = -2 * d / g + d * b / g**2
charged, fair = a * b / g**2 - np.array([tested.loc["U - nb", "formula"], complete_u])
Markdown(f"""
$V$ is close. $U$ is too high by about 0.2 for each coefficient, and we can say why. We let the
weight change along a straight line, and so left out its bend, which also multiplies $\\Delta_i^2$.
With the bend, the mean of the bracket is $d$ and not $3g - 2a$, and the second entry would be
{complete_u:.2f}. So (4.2) charges {charged:.2f} for a coefficient where {fair:.2f} would be fair,
and leans a little towards large candidates. `mtma` keeps the paper's formula.
""")

# %% tags=["claim"]
assert np.allclose(tested["simulated"], [tested.loc["V", "formula"], complete_u], atol=0.06)
assert np.isclose(
    tested.loc["U - nb", "formula"] - tested.loc["U - nb", "simulated"], 0.2, atol=0.07
)

# %% [markdown]
# For `MCp` the steps are the same, but row $i$ enters each sum with a power of $v_i$, and the hat
# matrix is a weighted one. With $S_j = \sum_i v_i^j x_i x_i^\top$, the $k$ of step 1 becomes
# $G = \operatorname{tr}\{(S_2 S_1^{-1})^2\}$, and that of the second term becomes
# $H = \operatorname{tr}(S_3 S_1^{-1})$. Both are $k$ when every $v_i$ is 1. These are the paper's
# traces, for normal errors:
#
# $$
# \begin{aligned}
# V &= \frac{a\,b}{g^2}\,G, \\
# U - V &= b\sum_i v_i^2 - \frac{2d}{g}\,H \\
# &\qquad + \frac{3b\,(g - a)}{g^2}\,G.
# \end{aligned}
# $$


# %%
def constants(X, v):
    S1, S2, S3 = (X.T * v**j @ X for j in (1, 2, 3))
    ratio = np.linalg.solve(S1, S2)
    G, H = np.trace(ratio @ ratio), np.trace(np.linalg.solve(S1, S3))
    V = a * b * G / g**2
    return V + b * v @ v - 2 * d * H / g + 3 * b * (g - a) * G / g**2, V


def robust_cp(X, y, mallows_type):
    parts = []
    for mask in masks:
        v = leverage_weights(X[:, mask]) if mallows_type else np.ones(len(y))
        w, r = reweighted(X[:, mask], y, v)
        parts.append([np.sum((w * r) ** 2), *constants(X[:, mask], v)])
    W, U, V = np.transpose(parts)
    return W / (W[-1] / U[-1]) - (U - V)


# %%
for method, mallows_type in {"HCp": False, "MCp": True}.items():
    scores[method] = robust_cp(X, y, mallows_type)
    ours = rivals.robust_cp(X, y, masks, mallows_type=mallows_type).values
    assert np.allclose(scores[method], ours, atol=0.01)
    assert mtma.fit(X[:, 1:], y, method).weights.argmax() == scores[method].argmin()
scores.round(1)

# %% [markdown]
# Both robust criteria see through the outliers: the candidates that lack $x_1$ or $x_2$ stand far
# above the rest again. Between the two that remain they may choose wrongly, as $C_p$ does on clean
# data, and we shall [count how often](#which-criterion-finds-the-true-model). The paper's text
# favours any candidate that scores near or below its $V$. A simulation needs one answer, and we
# infer that its tables come from taking the smallest score, as `mtma` does.

# %% tags=["claim"]
for method in ["HCp", "MCp"]:
    assert scores[method][~complete].min() > scores[method][complete].max() + 10

# %% [markdown]
# ### Does a true model score about V?
#
# The constants rest on an expansion that treats the scale as known. In practice each candidate
# estimates its own. Let us test the promise on clean data, where it should be easiest to keep. We
# draw new errors 1,000 times, and score the true model by `HCp` and by Mallows' criterion.

# %%
true_model = names.index("x1 + x2")
draws = X[:, 1] + X[:, 2] + 0.3 * rng.normal(size=(1000, n))
true_scores = pd.DataFrame(
    {
        "least squares": [mallows(X, each)[true_model] for each in draws],
        "HCp": [rivals.robust_cp(X, each, masks).values[true_model] for each in draws],
    }
)
V = constants(X[:, masks[true_model]], np.ones(n))[1]

# %%
plots.histograms(
    true_scores.where(true_scores < 20),
    xlabel="score of the true model (the few above 20 are not shown)",
    bins=50,
    alt="Scores of the true model in clean samples. Mallows' scores start sharply at 2 and have a "
    "tail to the right. The robust scores spread more widely, on both sides.",
)

# %% tags=["prose"]
mean, sd = true_scores.mean(), true_scores.std()
Markdown(f"""
Mallows' criterion should score 3, and averages {mean["least squares"]:.2f}. The robust one should
score {V:.2f}, and averages {mean["HCp"]:.2f}: somewhat too high. The larger fault is in the spread.
The standard deviations are {sd["least squares"]:.1f} and {sd["HCp"]:.1f}, and only the robust score
has a tail to the left. Dropping a predictor can never lower a residual sum of squares. It can lower
$W$, because the median absolute deviation may happen to fall, and the residuals are then clipped
harder. So `HCp` sometimes prefers a candidate for its lucky scale. This noise is a price that it
pays even on clean data.
""")

# %% tags=["claim"]
assert V < true_scores["HCp"].mean() < V + 2
assert true_scores["HCp"].std() > 2 * true_scores["least squares"].std()
assert true_scores["HCp"].min() < 0 and true_scores["least squares"].min() >= 2

# %% [markdown]
# ## The weighted Cp of Agostinelli
#
# ### Weights from a comparison of densities
#
# Huber's weight asks whether a residual is large. *Weighted likelihood*
# ([Markatou and others 1998](../docs/references.md#markatou-and-others-1998);
# [Agostinelli and Markatou 1998](../docs/references.md#agostinelli-and-markatou-1998)) asks whether
# there are more residuals near it than the normal law allows. One residual of 2.5 standard
# deviations among 60 is no surprise. Ten of them are.
#
# Let $z_i = r_i/\sigma$. Estimate their density by a kernel: put a narrow normal curve, of variance
# 0.031, on each $z_i$, and average the curves. Call the result $f^*$. Smooth the standard normal
# density with the same kernel, so that the comparison is fair. That gives $m^*$, a normal density
# of variance 1.031. The *Pearson residual* is the relative excess of data over model:
#
# $$
# \delta_i = \frac{f^*(z_i)}{m^*(z_i)} - 1.
# $$
#
# It is near 0 where the two agree, and huge at a residual that the model all but forbids. The paper
# turns it into a weight through the Hellinger function of
# [Lindsay (1994)](../docs/references.md#lindsay-1994), $A(\delta) = 2(\sqrt{\delta + 1} - 1)$:
#
# $$
# \varphi_i = \min\left\{1,\ \frac{[A(\delta_i) + 1]^+}{\delta_i + 1}\right\}.
# $$
#
# With $q = \sqrt{m^*/f^*}$, the fraction is $2q - q^2 = 1 - (1 - q)^2$, or 0 if that is negative.
# So the weight is 1 where the densities agree, and falls only slowly at first as they part. The
# paper's text has 0.032 for the kernel's variance; we take 0.031, the default of R's `wle`. That is
# a guess, on the slight evidence of [chapter 9](09_what_reproduces.ipynb#from-the-text-alone).


# %%
def likelihood_weights(z, smooth=0.031):
    data = np.exp(-((z[:, None] - z) ** 2) / (2 * smooth)).mean(axis=1) / np.sqrt(smooth)
    model = np.exp(-(z**2) / (2 + 2 * smooth)) / np.sqrt(1 + smooth)
    q = np.sqrt(model / data)  # the factor 1 / sqrt(2 pi) cancels
    return np.maximum(1 - (1 - q) ** 2, 0)


# %% [markdown]
# To compare the two kinds of weight, we take 59 evenly spread normal residuals, add one more, and
# move it outwards.

# %%
bulk, sizes = stats.norm.ppf((np.arange(59) + 0.5) / 59), np.linspace(0.01, 8, 200)
one_weight = {
    "HCp": np.minimum(1, c / sizes),
    "WCp": [likelihood_weights(np.append(bulk, z))[-1] for z in sizes],
}

# %%
plots.lines(
    pd.DataFrame(one_weight, index=sizes),
    xlabel="residual, in standard deviations",
    ylabel="weight of the row",
    alt="Weight against residual. Huber's weight starts to fall at 1.345 and decays slowly. The "
    "likelihood weight stays near one until about 2, and is almost zero beyond 5.",
)

# %% [markdown]
# Huber's weight starts to fall early and never reaches zero. It falls like $1/|r|$, so the pull
# $w r$ of a far outlier stays at its maximum for ever. The likelihood weight leaves ordinary rows
# almost alone and then collapses: beyond five standard deviations a row has all but left the
# sample. That is better on both counts, and we shall see what it costs.

# %% tags=["claim"]
assert min(np.array(one_weight["WCp"])[sizes < 2]) > 0.9
assert max(np.array(one_weight["WCp"])[sizes > 5]) < 0.02

# %% [markdown]
# ### The fits and the criterion
#
# Maximum likelihood sets the sum of the rows' scores, the derivatives of their log densities, to
# zero. Weighted likelihood multiplies each score by $\varphi_i$ first. For normal errors the
# equations for the coefficients and for the scale become
#
# $$
# \sum_{i=1}^n \varphi_i\, r_i\, x_i = 0, \tag{4.5}
# $$
#
# $$
# \sum_{i=1}^n \varphi_i\, (r_i^2 - \sigma^2) = 0. \tag{4.6}
# $$
#
# These are weighted least squares and a weighted mean square. As with an ordinary variance, we
# divide by $\sum \varphi_i - k$ rather than $\sum \varphi_i$, as we infer from its tables that the
# paper did. We alternate between fit and weights, starting from the three quarters of the rows that
# lie nearest to Huber's fit.


# %%
def likelihood_fit(X, y, w):
    for _ in range(500):
        r = y - X @ weighted_fit(X, y, w)
        sigma = np.sqrt(w @ r**2 / (w.sum() - X.shape[1]))
        w, before = likelihood_weights(r / sigma), w
        if np.abs(w - before).max() < 1e-8:
            break
    return r, sigma, w


distance = np.abs(reweighted(X, y, np.ones(n))[1])
start = (distance <= np.quantile(distance, 0.75)).astype(float)
fits = [likelihood_fit(X[:, mask], y, start) for mask in masks]

# %% [markdown]
# [Agostinelli (2002)](../docs/references.md#agostinelli-2002) puts the weights straight into
# Mallows' formula, with their sum in the place of the number of rows:
#
# $$
# WC_p = \frac{\sum_i \varphi_i\, r_i^2}{\hat\sigma^2} - \sum_i \varphi_i + 2k. \tag{4.7}
# $$
#
# The residuals are each candidate's own, but $\varphi_i$ and $\hat\sigma$ always come from the
# largest model. All candidates are thus judged on the same rows, and none can gain by disowning the
# rows that it fits badly.

# %%
_, sigma, phi = fits[-1]
scores["WCp"] = np.array([phi @ r**2 for r, _, _ in fits]) / sigma**2 - phi.sum() + 2 * k

assert np.allclose(scores["WCp"], rivals.weighted_cp(X, y, masks, starts=start).values, atol=0.01)
assert mtma.fit(X[:, 1:], y, "WCp").weights.argmax() == scores["WCp"].argmin()
scores.round(1)

# %% tags=["prose"]
Markdown(f"""
The four outliers have weights below 0.001, and the other 56 rows average {phi[:-4].mean():.2f}. So
`WCp` is close to Mallows' criterion on those 56 rows alone, as if we had known which to delete.
""")

# %% tags=["claim"]
assert phi[-4:].max() < 0.001
if seed == 0:
    assert np.allclose(scores["WCp"], mallows(X[:-4], y[:-4]), rtol=0.25, atol=1)

# %% [markdown]
# ## Several roots
#
# Does an iteration end at the same fit wherever it starts? With a *fixed* scale, Huber's does: the
# loss is convex, and every step goes downhill. So does Proposal 2, whose coefficients and scale
# together minimise one convex function. But `HCp` takes a new median absolute deviation at each
# step, and then there is no one function that the steps go down. A fit that the outliers have
# tilted has wide residuals, so its threshold is wide, so the outliers keep their pull. Each fit
# that reproduces itself is called a *root*. Here is a sample with two, in which 10 of 50 responses
# are raised by 30. It is the same for every seed, and we run the iteration to the end.


# %%
def last_scale(X, y, w, steps=400):
    for _ in range(steps):
        r = y - X @ weighted_fit(X, y, w)
        s = stats.median_abs_deviation(r, scale="normal")
        w = np.minimum(1, c * s / np.abs(r))
    return s


tilted = Scenario(n=50, share=0.2).draw(56)
starts = {"all rows": np.ones(50), "the clean rows": 1.0 * tilted.clean}
ends = {a: last_scale(np.insert(tilted.X, 0, 1, axis=1), tilted.y, w) for a, w in starts.items()}
pd.DataFrame(ends, index=["final scale"]).rename_axis(columns="started from").round(2)

# %% tags=["claim"]
assert ends["all rows"] > 2 * ends["the clean rows"]
for name, w in starts.items():  # each is a root, and not a slow step towards the other
    design = np.insert(tilted.X, 0, 1, axis=1)
    assert np.isclose(last_scale(design, tilted.y, w, steps=800), ends[name])

# %% [markdown]
# We had to search for that sample, and `HCp` always starts from all the rows, so it is at least
# repeatable. Weights that fall to zero make the trouble common. If $\sigma$ is small, the outliers
# get no weight, and so $\sigma$ stays small. If $\sigma$ is large, they look only mildly surprising
# and keep much of their weight, and so $\sigma$ stays large. Both states can solve (4.5) and (4.6).
#
# This happens in the paper's hardest case, where 8 of 50 rows are raised by 30 and there are five
# predictors. We draw 150 such samples, and take the first in which two starts disagree.

# %%
hard = [Scenario(n=50, share=0.15).draw(rng) for _ in range(150)]
for case in hard:
    design = np.column_stack([np.ones(50), case.X])
    roots = {
        "started from the clean rows": likelihood_fit(design, case.y, 1.0 * case.clean),
        "started from all rows": likelihood_fit(design, case.y, np.ones(50)),
    }
    narrow, wide = (sigma for _, sigma, _ in roots.values())
    if wide > 3 * narrow:
        break

# %%
plots.scatter(
    {title: pd.DataFrame({"residual": r, "weight": w}) for title, (r, _, w) in roots.items()},
    "residual",
    "weight",
    highlight=np.flatnonzero(~case.clean),
    alt="Weights against residuals at two roots for one sample. At the first the eight outliers "
    "have weight zero. At the second they keep much of their weight, and the other residuals "
    "are widely spread.",
)

# %% tags=["prose"]
Markdown(f"""
On the left the scale is {narrow:.1f}, where the truth is 1, and the ringed outliers are ignored. On
the right the scale is {wide:.1f}, and they keep an average weight of
{roots["started from all rows"][2][~case.clean].mean():.2f}. They have tilted the fit, and so spread
the residuals of the good rows, which makes the large scale look right.
""")

# %% tags=["claim"]
(r_narrow, _, w_narrow), (r_wide, _, w_wide) = roots.values()
assert w_narrow[~case.clean].max() < 0.01 and w_wide[~case.clean].mean() > 0.3
assert r_wide[case.clean].std() > 2 * r_narrow[case.clean].std()

# %% [markdown]
# So (4.7) does not define a method until we say which root is meant, and the paper does not say.
# Agostinelli's R package, `wle`, starts from a random quarter of the rows, and by default keeps the
# first root that it reaches. Asked for several, it takes for the largest model the one with the
# smallest variance, among those whose mean weight exceeds one half. `mtma` applies that rule to
# three fixed starts, so that the same data always give the same answer: all rows, those nearest to
# Huber's fit, and those nearest to the medians of the data. Here is what the choice is worth.

# %%
subsets = all_subsets(5)


def prediction_error(case, starts):
    design = np.column_stack([np.ones(50), case.X])
    cp = rivals.weighted_cp(design, case.y, subsets, starts=starts)
    coef = cp.fits.coef[cp.values.argmin()]
    return np.abs(case.y_test - coef[0] - case.X_test @ coef[1:]).mean()


errors = pd.DataFrame(
    {
        "all rows": [prediction_error(case, np.ones(50)) for case in hard],
        "a random quarter": [prediction_error(case, rng.permutation(50) < 12) for case in hard],
        "mtma's three starts": [prediction_error(case, None) for case in hard],
    }
)
errors.agg(["mean", "sem", "median"]).T.assign(above_2=(errors > 2).mean()).round(2)

# %% tags=["prose"]
row = "case == 3 and n == 50 and contamination == 0.15 and r2 == 0.5"
paper = published.simulation_tables().query(row)["WCp"].item()
good, bad = errors["mtma's three starts"].mean(), errors["all rows"][errors["all rows"] > 2].mean()
Markdown(f"""
The columns are the mean absolute error on clean test rows, its standard error, the median, and the
share of samples with an error above 2. A sample that ends at the wrong root errs by about
{bad:.1f}, and those samples drive the mean. The paper's Table 3 has {paper:.2f} for this case,
between our {good:.2f} and the single starts. It is what we would get if about
{100 * (paper - good) / (bad - good):.0f}% of samples ended at the wrong root.

The paper reads its figure as a sign that `WCp` is unstable. That is fair to a search with few
starts. The weakness probably lies in the search and not in the criterion, though no search that we
tried gives the paper's figures ([chapter 9](09_what_reproduces.ipynb#what-we-could-not-reproduce)).
""")

# %% tags=["claim"]
assert errors["mtma's three starts"].mean() < 1.1 < 1.3 < errors["all rows"].mean()
assert errors["a random quarter"].mean() > 1.3
assert good < paper < errors[["all rows", "a random quarter"]].mean().min()

# %% [markdown]
# ## The other robust criteria
#
# The paper's introduction surveys more criteria than it tests;
# [Ronchetti (1997)](../docs/references.md#ronchetti-1997) is a review. They follow two recipes:
# repair a classical formula, or hold rows out and score them with a robust loss.
#
# - **AIC.** Put a robust loss in place of the log likelihood, and work out the price again
#   ([Hampel 1983](../docs/references.md#hampel-1983);
#   [Ronchetti 1985](../docs/references.md#ronchetti-1985);
#   [Burman and Nolan 1995](../docs/references.md#burman-and-nolan-1995)). Or weight each row's
#   likelihood, as for `WCp` ([Agostinelli 2002](../docs/references.md#agostinelli-2002)).
# - **$C_p$.** Weight the residuals, as above. Or test the omitted coefficients in one robust fit
#   ([Sommer and Huggins 1996](../docs/references.md#sommer-and-huggins-1996)), as in exercise 6.4.
# - **BIC.** Use a robust loss, at a price that grows with $n$
#   ([Machado 1993](../docs/references.md#machado-1993), which the paper does not cite).
# - **Cross-validation** ([Stone 1974](../docs/references.md#stone-1974);
#   [Shao 1993](../docs/references.md#shao-1993)). Fit robustly, and limit what a held-out row can
#   cost ([Ronchetti and others 1997](../docs/references.md#ronchetti-and-others-1997)).
# - **The bootstrap.** Resample robust fits
#   ([Wisnowski and others 2003](../docs/references.md#wisnowski-and-others-2003)).
#   [Müller and Welsh (2005)](../docs/references.md#mueller-and-welsh-2005) add a penalty like
#   BIC's, and stratify the rows so that no resample is swamped by outliers.
#
# We build three in their simplest forms, which are ours and not those authors' exact proposals. All
# use Huber's loss of $r_i / s$, with $s$ from the largest model. One scale for all matters: a
# candidate that measured its residuals against its own scale would look good however badly it
# fitted. The robust AIC and BIC are
#
# $$
# \sum_i \rho(r_i / s) + \text{price} \times k,
# $$
#
# with a price of $2b / g$ for AIC, and $\log n$ for BIC. The first is chapter 4's $C$ for normal
# errors, so this AIC is `MS_H` with a scale and a fixed price. Cross-validation needs no price. It
# fits on four fifths of the rows and scores the rest, five times over.


# %%
def penalised(price):
    def criterion(X, y):
        fits = Huber(c).fit(X, y, masks)
        return Huber(c).rho(fits.residuals / fits.scale[-1]).sum(axis=0) + price * k

    return criterion


def cross_validated(X, y):
    s, total = Huber(c).fit(X, y).scale[0], 0
    for held in np.arange(n) % 5 == np.arange(5)[:, None]:
        coef = Huber(c).fit(X[~held], y[~held], masks).coef
        total += Huber(c).rho((y[held, None] - X[held] @ coef.T) / s).sum(axis=0)
    return total


# %% [markdown]
# ## Which criterion finds the true model?
#
# We return to the 400 samples with which the chapter began.

# %%
criteria = {
    "Cp": mallows,
    "HCp": lambda X, y: rivals.robust_cp(X, y, masks).values,
    "MCp": lambda X, y: rivals.robust_cp(X, y, masks, mallows_type=True).values,
    "WCp": lambda X, y: rivals.weighted_cp(X, y, masks).values,
    "robust AIC": penalised(2 * b / g),
    "robust BIC": penalised(np.log(n)),
    "robust CV": cross_validated,
}
table = pd.concat({name: rates(criterion) for name, criterion in criteria.items()})
chosen = {data: table[data].unstack().loc[list(criteria), outcomes] for data in table}

# %%
plots.bars(
    chosen,
    xlabel="% of 400 samples",
    alt="How often seven criteria choose the true model, add a useless predictor or miss a real "
    "one. With outliers Cp mostly misses one, and the robust criteria do not. HCp and MCp add the "
    "useless predictor most often, and the robust BIC least.",
)

# %% tags=["prose"]
found, spoiled = chosen["four outliers"]["true model"], chosen["four outliers"]
Markdown(f"""
Each rate has a standard error of at most 2.5 points. With outliers, $C_p$ finds the true model in
{found["Cp"]:.0f}% of the samples. The six robust criteria miss a real predictor in
{spoiled["misses x1 or x2"].drop("Cp").mean():.1f}% of their choices, and that is what robustness
buys. They differ in how often they add $x_3$. `HCp` is right in {found["HCp"]:.0f}% and `MCp` in
{found["MCp"]:.0f}%: the noise of their scales, which we saw above, costs them on clean data too.
`WCp` has {found["WCp"]:.0f}%, about what $C_p$ has with no outliers. The robust BIC leads with
{found["robust BIC"]:.0f}%, for this is its home ground: a small true model with strong effects. In
[chapter 3](03_selection_to_averaging.ipynb#asymptotic-optimality), where no model was true, BIC
came last.
""")

# %% tags=["claim"]
assert spoiled["misses x1 or x2"].drop("Cp").max() < 2 and found.idxmax() == "robust BIC"
on_clean = chosen["clean"]["true model"]
assert on_clean[["HCp", "MCp"]].max() < on_clean["Cp"] - 5
assert set(spoiled["adds x3"].nlargest(2).index) == {"HCp", "MCp"}
assert abs(found["WCp"] - on_clean["Cp"]) < 6

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 6.1: a crowd of mild outliers
#
# Take the 59 residuals in `bulk`, and add $m$ more that all equal 3. Huber's weight for each of
# them is $1.345/3$, whatever $m$ is. Find the smallest $m$ at which their likelihood weight is
# lower than that. Keep $\sigma$ at 1.

# %% tags=["starter"]
crowd = None  # your answer

# %% tags=["solution"]
crowd = 1
while likelihood_weights(np.append(bulk, np.full(crowd, 3.0)))[-1] >= c / 3:
    crowd += 1
crowd

# %% [markdown] tags=["solution"]
# Each further residual at 3 raises the density of the data there, while the model's stays put. So
# the Pearson residual grows, and every member of the crowd loses weight. Huber's rule judges each
# row alone, and cannot notice a crowd.

# %% tags=["check"]
check(
    crowd,
    1 + sum(hellinger_weights(np.append(bulk, [3] * m), 0.031)[-1] >= c / 3 for m in range(1, 20)),
    "Compute the weights of all 59 + m residuals together, and look at the last.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.2: break the assumption that the predictors are right
#
# So far only responses were wrong. Go back to `y_clean`, and add 30 to $x_1$ in the last four rows,
# as if it had been mistyped. Fit the largest model with the weights of `HCp`, and then with those
# of `MCp`. Report the two slopes of $x_1$, whose true value is 1. Do the leverage weights rescue
# the fit?

# %% tags=["starter"]
X_bad = X.copy()
X_bad[-4:, 1] += 30
slopes = None  # your answer: [with HCp's weights, with MCp's]

# %% tags=["solution"]
slopes = [
    weighted_fit(X_bad, y_clean, reweighted(X_bad, y_clean, v)[0])[1]
    for v in (np.ones(n), leverage_weights(X_bad))
]
print("slopes", np.round(slopes, 2), "leverage weights", leverage_weights(X_bad)[-4:].round(2))

# %% [markdown] tags=["solution"]
# No: both slopes are near zero. The four rows draw the fit to themselves, so their residuals are
# small and Huber's factor lets them be. The leverage weights do fall, but each row keeps more than
# a quarter of its weight. A leverage is at most 1, and four rows in the same place share it, so
# each hides behind the other three. This is called *masking*
# ([Rousseeuw and van Zomeren 1990](../docs/references.md#rousseeuw-and-van-zomeren-1990)).
# [Chapter 10](10_beyond_the_paper.ipynb) meets it again.

# %% tags=["claim", "solution"]
assert np.abs(slopes).max() < 0.2
assert all(0.25 < v < 0.5 for v in leverage_weights(X_bad)[-4:])

# %% tags=["check"]
check(
    slopes,
    [
        rivals.robust_cp(X_bad, y_clean, masks, mallows_type=on).fits.coef[-1, 1]
        for on in (False, True)
    ],
    "Use y_clean, and take the leverages from X_bad.",
    atol=1e-3,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.3: break the assumption of normal errors
#
# `WCp` doubts whatever is not normal. The response below has no outliers, but its errors are
# exponential, and so skewed to the right. Fit the largest model by weighted likelihood, starting
# from all rows. What is the mean of its residuals, unweighted? For least squares it is zero.

# %% tags=["starter"]
y_skewed = X[:, 1] + X[:, 2] + rng.exponential(size=n) - 1
mean_residual = None  # your answer

# %% tags=["solution"]
mean_residual = likelihood_fit(X, y_skewed, np.ones(n))[0].mean()
print(f"{mean_residual:.2f}")

# %% [markdown] tags=["solution"]
# It is positive. The long right tail holds more rows than a normal law allows, so they lose weight,
# and the fit settles below the mean of the data. A robust fit estimates the centre of the bulk. If
# you need the mean, for a total of costs, say, then the large values are not errors, and
# down-weighting them is a bias.

# %% tags=["claim", "solution"]
if seed == 0:
    assert mean_residual > 0

# %% tags=["check"]
check(
    mean_residual,
    rivals.weighted_cp(X, y_skewed, masks, starts=np.ones(n)).fits.residuals[:, -1].mean(),
    "Average the residuals of all the rows, without their weights.",
    atol=1e-3,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.4: selection from one fit
#
# Fit only the largest model, with its $K$ coefficients. For a candidate that omits the coefficients
# $t$, whose estimated covariance is $\Sigma$, the *Wald statistic* for $t = 0$ is
# $t^\top \Sigma^{-1} t$. Score each candidate by that, plus $2k - K$. Compute the seven scores for
# `y` by least squares, and compare them with our table. How would you make this criterion robust?

# %% tags=["starter"]
wald_scores = None  # seven numbers, in the order of masks


# %% tags=["solution"]
def wald(coef, variance):
    covariance = variance * np.linalg.inv(X.T @ X)
    tests = [coef[out] @ np.linalg.solve(covariance[out][:, out], coef[out]) for out in ~masks]
    return np.array(tests) + 2 * k - k[-1]


coef, (rss,), *_ = np.linalg.lstsq(X, y)
wald_scores = wald(coef, rss / (n - k[-1]))
largest = Huber(c).fit(X, y)
robust_wald = wald(largest.coef[0], largest.scale[0] ** 2 * b / g**2)
pd.DataFrame({"least squares": wald_scores, "Huber": robust_wald}, names).round(1)

# %% [markdown] tags=["solution"]
# The scores are exactly Mallows' $C_p$, because the Wald statistic is the rise in the residual sum
# of squares over $\hat\sigma^2$. But this form asks only for an estimate and its covariance, which
# any M-estimator has. With Huber's fit, and the variance $s^2 b / g^2$ of chapter 2, the candidates
# that lack $x_1$ or $x_2$ stand out again. One robust fit has served for all seven.

# %% tags=["claim", "solution"]
assert robust_wald[~complete].min() > robust_wald[complete].max() + 10

# %% tags=["check"]
check(
    wald_scores, scores["Cp, outliers"], "Take the block of the covariance first, then invert it."
)
