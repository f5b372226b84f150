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
# # 12. What may be concluded after averaging
#
# Averaging improves predictions, but the obvious intervals around an averaged coefficient cover
# less often than they say. This chapter shows why, and what holds in their place. The paper gives
# no intervals, so those of `mtma` are this project's own.
#
# **Aims.** After this chapter you can explain why intervals fail after selection, averaging and the
# bootstrap, build one that holds, say what screening and the choice of a shape do to it, and avoid
# reading too much into the weights.
#
# **Prerequisites.** Confidence intervals for least squares, exercise 3.1 of
# [chapter 3](03_selection_to_averaging.ipynb), and `MA_R` and shapes from chapters
# [10](10_beyond_the_paper.ipynb) and [11](11_a_real_table.ipynb).

# %% tags=["parameters"]
seed = 0

# %%
import warnings

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import stats

import mtma
from mtma import plots
from mtma.extensions.effects import effects
from mtma.publish.selfcheck import check

rng = np.random.default_rng(seed)

# %% [markdown]
# ## The smallest example
#
# A 95% interval makes a promise: *whatever the true coefficients are*, it holds the truth in 95% of
# samples. The share that it really holds is its *coverage*. We do not know the truth, so an
# interval is only as good as its worst case.
#
# Two candidates are enough to see everything. The model is
#
# $$
# y = \beta_0 + \beta_1 x_1 + \beta_2 x_2 + \varepsilon,
# $$
#
# with 50 rows and standard normal errors. Think of $x_1$ as a treatment, which both candidates
# contain, and of $x_2$ as a control, which only the larger does. The two have the correlation
# $r = 0.8$. We choose their units so that in the larger candidate both slopes have a standard error
# of exactly 1. Then $\beta_2 = 2$ means an effect of two standard errors.

# %%
n, r = 50, 0.8
basis = np.linalg.qr(np.column_stack([np.ones(n), rng.normal(size=(n, 2))]))[0][:, 1:]
X = pd.DataFrame(basis @ [[1, r], [0, np.sqrt(1 - r**2)]] / np.sqrt(1 - r**2), columns=["x1", "x2"])

Z = np.column_stack([np.ones(n), X])
A = np.linalg.pinv(Z)  # the least squares coefficients are A y
assert np.allclose(np.diag(A @ A.T)[1:], 1)

# %% [markdown]
# Let $b_1$ and $b_2$ be the larger candidate's slopes, $s$ its residual standard deviation, and
# $t = b_2 / s$. If $x_2$ is dropped, $x_1$ takes over part of its work, and the slopes become
# $b_1 + r b_2$ and 0. So with the weight $w$ on the larger candidate, the average has
#
# $$
# \begin{aligned}
# \hat\beta_1 &= b_1 + (1 - w)\, r\, b_2, \\
# \hat\beta_2 &= w\, b_2.
# \end{aligned}
# $$
#
# Exercise 3.1 found the weights. $C_p$ takes $w = 1$ if $t^2 > 2$, and otherwise 0. `MMA` takes
# $w = 1 - 1/t^2$, or 0 if that is negative. These few lines can fit thousands of samples at once.


# %%
def largest(y):
    coef = y @ A.T
    return coef[..., 1:], np.sqrt(np.sum((y - coef @ Z.T) ** 2, axis=-1, keepdims=True) / (n - 3))


def weight(b, s):
    return np.maximum(1 - (s / b[..., 1:]) ** 2, 0)


def average(b, w):
    return b + (1 - w) * b[..., 1:] * [r, -1]


# %%
y = X @ [0, 2] + rng.normal(size=n)
b, s = largest(y.to_numpy())
result = mtma.fit(X, y, "MMA", keep=["x1"])
assert np.allclose(average(b, weight(b, s)), result.params[["x1", "x2"]], atol=1e-6)

# %% [markdown]
# ## Three obvious intervals
#
# Each candidate has its own standard errors. In the larger they are $s$ and $s$. In the smaller
# they are $s\sqrt{1 - r^2}$ and 0, which is the attraction of dropping $x_2$. Three ways to use
# them come to mind.
#
# 1. **After selection.** Let $C_p$ choose, and report the winner's interval as if it had been the
#    only model. This is common practice.
# 2. **Weights as given.** Average, and compute the variance as if $w$ had been fixed beforehand.
#    That is the smaller candidate's variance, plus $w^2$ times what the larger adds to it.
# 3. **Buckland's.** [Buckland and others (1997)](../docs/references.md#buckland-and-others-1997)
#    also count how far each candidate's estimate $\hat\beta_{(m)}$ lies from the average. They
#    proposed this for smoothed AIC weights, for which
#    [Kabaila and others (2019)](../docs/references.md#kabaila-and-others-2019) work out its exact
#    coverage. We try it with our weights:
#
# $$
# \mathrm{se} = \sum_m w_m \sqrt{\mathrm{se}_m^2 + (\hat\beta_{(m)} - \hat\beta)^2}.
# $$
#
# Beside them we put the textbook interval of the *largest model*, which ignores the averaging.

# %%
quantile = stats.t.ppf(0.975, n - 3)


def intervals(b, s):
    w, chosen, small = weight(b, s), weight(b, s) > 0.5, s * [np.sqrt(1 - r**2), 0]
    mean = average(b, w)
    buckland = w * np.hypot(s, b - mean) + (1 - w) * np.hypot(small, average(b, 0) - mean)
    centre_and_se = {
        "largest model": (b, s),
        "after selection": (average(b, chosen), np.where(chosen, s, small)),
        "weights as given": (mean, np.sqrt(small**2 + w**2 * (s**2 - small**2))),
        "Buckland's": (mean, buckland),
    }
    return {k: (c - quantile * se, c + quantile * se) for k, (c, se) in centre_and_se.items()}


# %% [markdown]
# We draw 4,000 samples of pure noise. Giving $x_2$ an effect just adds $\beta_2$ to each $b_2$, so
# the same samples serve for every size of effect. The value of $\beta_1$ makes no difference to the
# coverage, and we leave it at 0.

# %%
noise = rng.normal(size=(4000, n))
b0, s0 = largest(noise)
sizes = np.r_[0.01, np.arange(0.25, 7.1, 0.25)]


def coverage(make):
    rows = {}
    for size in sizes:
        for name, (lower, upper) in make(size).items():
            rows[name, size] = 100 * np.mean((lower <= [0, size]) & ([0, size] <= upper), axis=0)
    table = pd.DataFrame(rows, ["slope of x1", "slope of x2"])
    return {title: row.unstack(0, sort=False) for title, row in table.iterrows()}


obvious = coverage(lambda size: intervals(b0 + [0, size], s0))

# %%
plots.lines(
    obvious,
    xlabel="true effect of x2, in standard errors",
    ylabel="coverage, %",
    alt="Coverage against the effect of x2. The largest model's is level at 95 per cent. For the "
    "slope of x1 the other three dip near two standard errors. For x2 they start far too low.",
)

# %% tags=["prose"]
first, second = obvious.values()
Markdown(f"""
Look at the treatment, on the left. If the control is useless or its effect is large, little is
amiss. In between, the interval after selection covers as little as
{first["after selection"].min():.0f}%. An effect of about {first["after selection"].idxmin():.0f}
standard errors is often dropped, and yet is large enough to bias the slope of $x_1$. The interval
is then both off centre and short. Averaging softens this, to {first["weights as given"].min():.0f}%
with the weights as given and {first["Buckland's"].min():.0f}% with Buckland's, but does not cure
it.

On the right it is worse. Whenever $x_2$ gets no weight, all three intervals are the single point 0,
which misses any effect, however small. Only the largest model keeps its promise throughout.
""")

# %% tags=["claim"]
worst = first.min().drop("largest model")
assert worst.is_monotonic_increasing and worst.max() < 86
assert (first.iloc[[0, -1]] > 90).all(axis=None) and (second.iloc[0][worst.index] < 40).all()
assert all(abs(each["largest model"] - 95).max() < 1.2 for each in (first, second))

# %% [markdown]
# More rows do not help. The horizontal axis is in standard errors, so with a hundred times the rows
# the same dip sits at an effect a tenth as large. Any one effect escapes it in the end, but at
# every $n$ some effect is in it. That is the warning of
# [Leeb and Pötscher (2005)](../docs/references.md#leeb-and-poetscher-2005).
#
# ## A bias that cannot be removed
#
# The trouble is the very thing that makes averaging work. It shrinks $b_2$ towards zero, and buys a
# smaller variance with a bias:
#
# $$
# \mathrm{E}\,\hat\beta_2 - \beta_2 = -\mathrm{E}\,(1 - w)\, b_2.
# $$
#
# The bias of $\hat\beta_1$ is $-r$ times this. It depends on $\beta_2$, which is just what we do
# not know. Why not estimate it, and take it off? The formula even hands us an unbiased estimate,
# $-(1 - w)\, b_2$. But subtract that from $w b_2$, and what is left is $b_2$. *The average,
# corrected for its bias, is the largest model.*


# %%
def accuracy(size):
    b = b0 + [0, size]
    miss = average(b, weight(b, s0))[:, 1] - size
    guess = -((1 - weight(b, s0)) * b)[:, 1]
    assert np.allclose(miss - guess, b0[:, 1])
    return np.mean(b0[:, 1] ** 2), np.mean(miss**2), miss.mean(), guess.std()


names = ["largest model", "MMA", "bias", "noise in its estimate"]
by_size = pd.DataFrame(map(accuracy, sizes), sizes, names)

# %%
plots.lines(
    {"mean squared error": by_size[names[:2]], "bias of MMA": by_size[names[2:]]},
    xlabel="true effect of x2, in standard errors",
    ylabel="for the slope of x2",
    sharey=False,
    alt="Left: MMA beats the largest model for small effects only. Right: its bias is deepest "
    "between one and two standard errors, and the noise in its estimate is of like size.",
)

# %% tags=["prose"]
bias, ratio = by_size["bias"], by_size["MMA"] / by_size["largest model"]
Markdown(f"""
On the left is the bargain. With no effect, `MMA` has {ratio.iloc[0]:.2f} of the largest model's
mean squared error, and at worst {ratio.max():.2f} times it. That is a good bet when most doubtful
effects are small. But an interval may not bet. It has to hold in the worst case too.

On the right, the bias reaches {-bias.min():.2f} standard errors. For effects below one standard
error, its estimate has more noise than there is bias to find. Neither fades beside the standard
error as $n$ grows, since $b_2$ never locates $\\beta_2$ to better than one standard error. In that
sense the bias cannot be estimated.
""")

# %% tags=["claim"]
assert (by_size["noise in its estimate"] > -bias)[sizes < 1].all() and 1 < bias.idxmin() < 2.1
assert ratio.iloc[0] < 0.5 and 1.3 < ratio.max() < 1.6

# %% [markdown]
# ## The bootstrap does not rescue it
#
# The bootstrap seems made for this. Make new samples like ours, redo everything in each, the
# weights included, and report the middle 95% of the estimates. In the *wild* bootstrap
# ([Wu 1986](../docs/references.md#wu-1986)), a new sample is the largest model's fit plus its
# residuals with random signs, each enlarged a little for its leverage.


# %%
def resamples(y, count):
    fitted = y @ A.T @ Z.T
    residuals = (y - fitted) / np.sqrt(1 - np.diag(Z @ A))
    return largest(fitted + rng.choice([-1, 1], (count, *y.shape)) * residuals)


def bootstrap(b, s):
    return np.quantile(average(b, weight(b, s)), [0.025, 0.975], axis=0, method="weibull")


# %% [markdown]
# `conf_int` does the same when you give it a number of `replications`. The two agree, up to the
# luck of the signs. Then we bootstrap 1,000 of our samples, 199 times each.

# %%
by_hand = bootstrap(*resamples(y.to_numpy(), 20_000)).T
assert np.allclose(by_hand, result.conf_int(replications=999, seed=seed).iloc[1:], atol=0.45)

b_star, s_star = resamples(noise[:1000], 199)
resampled = coverage(lambda size: {"bootstrap": bootstrap(b_star + [0, size], s_star)})

# %%
plots.lines(
    pd.DataFrame({title: table["bootstrap"] for title, table in resampled.items()}),
    reference=95,
    xlabel="true effect of x2, in standard errors",
    ylabel="coverage, %",
    alt="The bootstrap's coverage against the effect of x2. For the slope of x2 it starts in the "
    "low eighties and climbs slowly. For the slope of x1 it sags a few points below 95 per cent.",
)

# %% tags=["prose"]
kept, weak = (table["bootstrap"] for table in resampled.values())
Markdown(f"""
Mind the vertical axis: this is far better. The slope of $x_1$ is covered at least {kept.min():.0f}%
of the time. But a weak effect of $x_2$ is covered only {weak.min():.0f}% of the time. Every
resample is shrunk towards zero, so both ends of the interval are, and the upper end too often falls
short of the truth. The bootstrap has reproduced the bias, where it needed to undo it. More
resamples would not help, as exercise 12.1 shows. (The small shortfall at large effects has another
cause: the bootstrap takes the spread of 50 residuals as known.)
""")

# %% tags=["claim"]
assert 78 < weak.min() < 88 and weak.idxmin() < 1 and 87 < kept.min() < 94
low, high = bootstrap(b_star + [0, 1], s_star)[..., 1]
assert np.mean(high < 1) > 5 * np.mean(low > 1)

# %% [markdown]
# ## What holds: the largest model
#
# Each repair has led back to the largest model, and the literature ends there too.
# [Hjort and Claeskens (2003)](../docs/references.md#hjort-and-claeskens-2003) built an interval
# that allows for the averaging, and
# [Ankargren and Jin (2016)](../docs/references.md#ankargren-and-jin-2016) found that for linear
# regression it is equivalent to the largest model's.
# [Kabaila and others (2016)](../docs/references.md#kabaila-and-others-2016) found that the averaged
# intervals which they studied either cover too little or gain little. So *use the average to
# predict, and the largest model to say what is known*.
#
# The textbook interval still assumes one variance for all errors, and no outliers. The first is
# easy to drop. The coefficients are $Ay$, so coefficient $j$ has the variance
# $\sum_i A_{ji}^2\, \sigma_i^2$. Let each row's delete-one error speak for its own $\sigma_i$:
#
# $$
# \mathrm{se}_j^2 = \sum_i A_{ji}^2 \Big(\frac{e_i}{1 - h_i}\Big)^2.
# $$
#
# Each term is a wretched estimate, but their sum is a good one. This is the *sandwich* of
# [White (1980)](../docs/references.md#white-1980), in the form HC3 of
# [MacKinnon and White (1985)](../docs/references.md#mackinnon-and-white-1985).


# %%
def textbook(y):
    b, s = largest(y)
    return b[:, None] + quantile * s * [-1, 1]


def sandwich(y):
    se = np.sqrt(A**2 @ ((y - Z @ A @ y) / (1 - np.diag(Z @ A))) ** 2)
    return ((A @ y)[:, None] + quantile * np.outer(se, [-1, 1]))[1:]


def library(y):
    return mtma.fit(X, y, keep=["x1"]).conf_int().to_numpy()[1:]


# %% [markdown]
# `conf_int()`, with no arguments, is [this interval with guards](../mtma/extensions/sandwich.py).
# It sets gross outliers aside first. It is never shorter than the textbook's on the rows that
# remain. And it stretches to allow for the robust fit, and to contain the averaged estimate. We try
# all three on the slope of $x_2$, with a weak effect of 1 and three kinds of error.

# %%
funnel = abs(stats.zscore(A[2])) + 0.2  # noisiest in the rows that decide the slope
some = noise[:200]
kinds = {
    "normal": some,
    "unequal spread": some * funnel / np.sqrt(np.mean(funnel**2)),
    "10% outliers": some + 30 * (rng.random(some.shape).argsort() < 5),
}
makers = {"textbook": textbook, "sandwich": sandwich, "conf_int()": library}


def trial(make, errors):
    lower, upper = np.array([make(X["x2"].to_numpy() + each)[1] for each in errors]).T
    return 100 * np.mean((lower <= 1) & (upper >= 1)), np.median(upper - lower)


trials = pd.DataFrame({m: {k: trial(makers[m], kinds[k]) for k in kinds} for m in makers})
covers, widths = trials.map(lambda pair: pair[0]), trials.map(lambda pair: pair[1])

# %%
plots.dots(
    covers,
    errors=2 * np.sqrt(covers * (100 - covers) / len(some)),
    reference=95,
    xlabel="coverage, %",
    alt="Coverage for three kinds of error. With unequal spread the textbook interval covers far "
    "too little. All the others are near 95 per cent or above it.",
)

# %% tags=["prose"]
over = widths.div(widths["conf_int()"], axis=0)
Markdown(f"""
The bars are two standard errors. With unequal spread the textbook interval covers
{covers["textbook"]["unequal spread"]:.0f}%, and the sandwich
{covers["sandwich"]["unequal spread"]:.0f}%. Outliers leave both of them honest but useless, at
{over["sandwich"]["10% outliers"]:.0f} times the width of `conf_int()`, which covers at least
{covers["conf_int()"].min():.0f}% in all three cases. Its guards have a price: with normal errors it
is {100 * (1 / over["textbook"]["normal"] - 1):.0f}% wider than the textbook's. The bands of
`plot_effects` are made in the same way, and [the manual](../docs/intervals.md) has a larger
study.
""")

# %% tags=["claim"]
assert covers["textbook"]["unequal spread"] < 88 and covers["conf_int()"].min() > 91
assert covers["sandwich"].min() > 89 and covers["textbook"]["10% outliers"] > 90
assert (over.loc["10% outliers"].iloc[:2] > 5).all() and 0.8 < over["textbook"]["normal"] < 1

# %% [markdown]
# ## When the data choose the largest model
#
# All this needs a largest model that was fixed before the responses were seen. Two options of
# `mtma` choose it from the data, and so let selection in again.
#
# ### Screening
#
# With too few rows for all the predictors, `mtma` screens them and keeps the most promising. A
# useless predictor is kept only when chance has made it look strong, which is just when its
# interval misses ([Freedman 1983](../docs/references.md#freedman-1983)). The old remedy is to
# *split* the rows: screen on one half, and compute the intervals on the other. We take 60 rows and
# 40 predictors, of which four have a modest effect.

# %%
truth = pd.Series(np.r_[np.full(4, 0.3), np.zeros(36)], [f"x{j}" for j in range(1, 41)])


def held(fit):
    with warnings.catch_warnings(action="ignore"):  # conf_int warns of what we are about to see
        bounds = fit.conf_int().drop("Intercept")
    return truth[bounds.index].between(bounds["lower"], bounds["upper"])


def screen():
    X = pd.DataFrame(rng.normal(size=(60, 40)), columns=truth.index)
    y = X @ truth + rng.normal(size=60)
    whole, half = mtma.fit(X, y), mtma.fit(X[:30], y[:30])
    every = held(whole)
    split = held(mtma.fit(X.loc[30:, half.term_weights > 0], y[30:], candidates="nested"))
    found = {"all 40": every, "those kept": every[whole.term_weights > 0]}
    return pd.concat(found | {"those kept, with a split": split})


screened = 100 * pd.concat([screen() for _ in range(40)]).groupby(level=0).mean()
screened.round().astype(int).to_frame("coverage, %")

# %% tags=["prose"]
Markdown(f"""
Over all 40 predictors the coverage looks fine, at {screened["all 40"]:.0f}%. But nobody reports all
40. Among those that the fit kept, it is {screened["those kept"]:.0f}%. After screening, read the
kept predictors as suggestions for the next study; `conf_int` warns you of this. The split restores
{screened["those kept, with a split"]:.0f}%, at the price of half the rows for each job.
""")

# %% tags=["claim"]
assert screened["those kept"] < 75 and screened.drop("those kept").min() > 86
with warnings.catch_warnings(record=True, action="always") as said:
    mtma.fit(noise[:40].T, noise[40]).conf_int()
assert any("screen" in str(each.message).lower() for each in said)

# %% [markdown]
# ### Choosing a shape
#
# `shape="auto"` keeps the line unless a curve is clearly better. That is selection between two
# candidates again, so we should expect the same dip. A coefficient changes its meaning with the
# shape, so we follow something that does not: the mean response in the middle of the range, and the
# band that `plot_effects` draws there. The truth is a parabola, whose bend we measure in standard
# errors.

# %%
x = np.linspace(-1, 1, 51)
bend = (x**2 - np.mean(x**2)) / np.linalg.norm(x**2 - np.mean(x**2))
draws = rng.normal(size=(60, 51))


def band_holds(size, errors, shape):
    fit = mtma.fit(x[:, None], x + size * bend + errors, shape=shape)
    _, lower, upper = effects(fit)[0].table.loc[x[25]]
    return lower <= size * bend[25] <= upper


def bands(shape, sizes):
    return {size: np.mean([band_holds(size, each, shape) for each in draws]) for size in sizes}


shapes = {"auto": bands("auto", [0, 2, 8]), "linear-curve": bands("linear-curve", [2])}
shaped = 100 * pd.DataFrame(shapes)
shaped[["auto"]].T.round().astype(int).rename_axis(columns="bend")

# %% tags=["prose"]
Markdown(f"""
These are coverages in per cent, from 60 samples each, so the last digit means little. With no bend
or an obvious one, the band is about right. With a bend of two standard errors it covers
{shaped["auto"][2]:.0f}%, because the line is usually kept and its band knows nothing of the curve.
If we name the shape `"linear-curve"` beforehand, the same samples give
{shaped["linear-curve"][2]:.0f}%. So intervals after `shape="auto"` take the shape for granted. That
matters little when the losers are far behind, as the line was for the diamonds. When `shape.errors`
shows a close contest, name the more flexible shape.
""")

# %% tags=["claim"]
assert shaped["auto"][2] < 82 and min(*shaped["auto"][[0, 8]], shaped["linear-curve"][2]) > 85
choices = [mtma.fit(x[:, None], x + 2 * bend + each, shape="auto").shape for each in draws[:20]]
assert np.mean([each.is_linear for each in choices]) > 0.5

# %% [markdown]
# ## Weights are not probabilities
#
# The weights are positive and sum to 1, so it is tempting to read them as the probability that a
# candidate is true, and a predictor's summed weight as its importance.
# [Cade (2015)](../docs/references.md#cade-2015) criticises such readings of AIC weights. Ours were
# chosen to predict well, and for nothing else. In our example $w = 1 - 1/t^2$: the weight is a
# $t$-statistic in other clothes. Here are five predictors, in 200 samples of 2,000 rows. One is
# strong, one has a tenth of its effect, and one has none. The twins are two nearly equal measures
# of a quantity that matters as much as the strong one.


# %%
def summed_weights():
    strong, slight, useless, hidden, blur, error = rng.normal(size=(6, 2000))
    twins = {"twin 1": hidden + 0.01 * blur, "twin 2": hidden - 0.01 * blur}
    X = pd.DataFrame({"strong": strong, "slight": slight, "useless": useless} | twins)
    return mtma.fit(X, strong + 0.1 * slight + hidden + error, "MMA").term_weights


summed = pd.DataFrame([summed_weights() for _ in range(200)])
classes = summed.apply(pd.cut, bins=[-1, 0.1, 0.9, 1], labels=["under 0.1", "between", "over 0.9"])

# %%
plots.bars(
    100 * classes.apply(pd.Series.value_counts, normalize=True, sort=False).T,
    xlabel="samples in which the summed weight is so large, %",
    alt="Summed weights over many samples. Those of the strong and the slight predictor are "
    "mostly over 0.9. The useless one's is mostly under 0.1, but not always. A twin's is anywhere.",
)

# %% tags=["prose"]
Markdown(f"""
The slight predictor explains a hundredth as much variance as the strong one, and its median weight
is {summed["slight"].median():.2f}. The useless one gets over a half in
{100 * (summed["useless"] > 0.5).mean():.0f}% of the samples, and by exercise 3.2 more rows would
not change that, as they would for a probability. The first twin is as good a predictor as any, and
gets under a tenth in {100 * (summed["twin 1"] < 0.1).mean():.0f}% of the samples, because the other
can stand in for it. To say how much a predictor matters, give its effect and its interval.
""")

# %% tags=["claim"]
assert summed["slight"].median() > 0.9 and 0.08 < (summed["useless"] > 0.5).mean() < 0.25
assert (summed["twin 1"] < 0.1).mean() > 0.1 and (summed["twin 1"] > 0.9).mean() > 0.1

# %% [markdown]
# ## Predictions are easier
#
# A coefficient is never observed, so nothing in the data can show us its bias. A prediction's error
# *is* observed, bias and all, in every row that we hold out. Suppose that $m$ held-out errors and
# one new error come from the same fit and the same source. The new one is as likely to take any
# rank among them as any other. So if $|e|_{(k)}$ is the $k$-th smallest of the $m$ in size,
#
# $$
# \Pr\big(|e_{\text{new}}| \le |e|_{(k)}\big) = \frac{k}{m + 1}.
# $$
#
# This asks nothing of the fit: it may be selected, shrunk or simply wrong. It is the idea of
# *conformal prediction* ([Lei and others 2018](../docs/references.md#lei-and-others-2018)). With 19
# rows held out, the 18th error gives 90%. We compare that with the 90% quantile of the fit's own
# residuals, and with `predict_interval`, on 50 rows with more and more predictors.


# %%
def new_rows_inside(p):
    X = rng.normal(size=(250, p))
    y = X @ (1 / np.arange(1, p + 1)) + rng.normal(size=250)
    fit, part = (mtma.fit(X[:rows], y[:rows], candidates="nested") for rows in (50, 31))
    miss, part_miss = abs(y - fit.predict(X)), abs(y - part.predict(X))
    lower, upper = fit.predict_interval(X[50:]).to_numpy().T
    return {
        "own residuals": np.mean(miss[50:] <= np.quantile(miss[:50], 0.9)),
        "19 rows held out": np.mean(part_miss[50:] <= np.sort(part_miss[31:50])[17]),
        "predict_interval": np.mean((lower <= y[50:]) & (y[50:] <= upper)),
    }


runs = {p: pd.DataFrame([new_rows_inside(p) for _ in range(60)]) for p in (2, 8, 14)}
inside = (100 * pd.concat(runs)).groupby(level=0)

# %%
plots.lines(
    inside.mean(),
    errors=2 * inside.sem(),
    reference=90,
    xlabel="number of predictors",
    ylabel="new rows covered, %",
    alt="Coverage of new rows against the number of predictors. That from the fit's own residuals "
    "falls well below 90 per cent. The other two stay near it.",
)

# %% tags=["prose"]
means = inside.mean()
Markdown(f"""
The bars are two standard errors. The fit's own residuals flatter it, as in chapter 3, and with 14
predictors their interval covers {means["own residuals"][14]:.0f}%. Holding rows out gives 90%
within the noise, but takes those rows from the fit. `predict_interval` uses every row's delete-one
error instead, in the spirit of the jackknife of
[Barber and others (2021)](../docs/references.md#barber-and-others-2021). That gives up the exact
guarantee, and here covers {means["predict_interval"].min():.0f}% to
{means["predict_interval"].max():.0f}%. Its promise is an average over new rows that are like the
old ones and are not outliers. Its errors are computed after any screening or choice of shape, which
can flatter them too. For a shape it widens a little to allow for that.
""")

# %% tags=["claim"]
assert means["own residuals"][14] < 84 and (abs(means["predict_interval"] - 90) < 4.5).all()
assert (abs(means - 90) < 3.5 * inside.sem())["19 rows held out"].all()

# %% [markdown]
# ## What you may say
#
# | You want to say | Use | Provided that |
# | --- | --- | --- |
# | A new row will lie in this range | `predict_interval` | It is like the old rows |
# | This effect lies in this range | `conf_int()` | The largest model was fixed beforehand |
# | This predictor matters more | `plot_effects()` | You compare effects, not weights |
# | This predictor has no effect | Nothing | At most, its interval excludes a large one |
# | This candidate is the true model | Nothing | |
#
# All of these need independent rows. And none of them makes an effect a cause: the largest model
# controls for the columns in the table, and for nothing else.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 12.1: the bootstrap's worst case
#
# Let $s = 1$, and write $g(b_2) = w b_2$ for the estimate of `MMA`. This function never decreases.
# So with endless rows and resamples, the bootstrap's interval runs from $g(b_2 - 1.96)$ to
# $g(b_2 + 1.96)$. Find its coverage when $\beta_2$ is positive but tiny.

# %% tags=["starter"]
limit = None  # a probability, to two decimals

# %% tags=["solution"]
limit = stats.norm.cdf(1 + 1.96) - stats.norm.cdf(1 - 1.96)
print(f"{limit:.3f}")

# %% [markdown] tags=["solution"]
# $g$ is positive just when its argument exceeds 1. So the upper end is above $\beta_2$ if
# $b_2 + 1.96 > 1$, and the lower end is below it if $b_2 - 1.96 < 1$. And $b_2$ is all but standard
# normal. In the other samples the interval ends at exactly zero or begins above it. At
# $\beta_2 = 0$ itself the first kind count as hits, so a simulation that tries only zero and large
# effects would find nothing wrong.

# %% tags=["check"]
grid = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)[:, None] * [0, 1]
ends = [average(grid + [0, step], weight(grid + [0, step], 1))[:, 1] for step in (-1.96, 1.96)]
held_share = np.mean((ends[0] < 1e-9) & (ends[1] > 1e-9))
check(limit, held_share, "For which values of its argument is g positive?", atol=0.006)

# %% [markdown] tags=["exercise"]
# ### Exercise 12.2: insist on the average
#
# You want an interval for $\beta_1$ that is centred on the average: $\hat\beta_1 \pm c\,s$. Using
# `b0`, `s0` and `sizes`, find the least $c$ that covers 95% at *every* size of effect. Compare it
# with the largest model's `quantile`.

# %% tags=["starter"]
c = None  # a number, to two decimals

# %% tags=["solution"]
misses = [average(b0 + [0, size], weight(b0 + [0, size], s0))[:, :1] / s0 for size in sizes]
c = max(np.quantile(np.abs(miss), 0.95) for miss in misses)
print(f"{c:.2f} against {quantile:.2f}")

# %% [markdown] tags=["solution"]
# Each size of effect needs the 95% quantile of $|\hat\beta_1 - \beta_1| / s$, and we must take the
# greatest. The honest interval around the better estimate is *longer* than the largest model's.

# %% tags=["claim", "solution"]
assert c > quantile


# %% tags=["check"]
def worst_coverage(c):
    def around(size):
        centre = average(b0 + [0, size], weight(b0 + [0, size], s0))
        return {"ours": (centre - c * s0, centre + c * s0)}

    return coverage(around)["slope of x1"]["ours"].min()


check(c, lambda c: abs(worst_coverage(c) - 95) < 0.3, "Which size of effect needs the most?")

# %% [markdown] tags=["exercise"]
# ### Exercise 12.3: break the independence
#
# A faulty merge has entered each row of a large table four times. That is the extreme of measuring
# each patient four times, and calling them four patients. What is the coverage of a 95% interval
# from `conf_int()` now? Would a check notice?

# %% tags=["starter"]
once = pd.DataFrame(rng.normal(size=(1000, 2)), columns=["x", "y"])
merged = once.loc[once.index.repeat(4)].reset_index(drop=True)
share = None  # a probability, to two decimals

# %% tags=["solution"]
share = 2 * stats.norm.cdf(1.96 / 2) - 1
tables = {"in order": merged, "shuffled": merged.sample(frac=1, random_state=seed)}
passed = {k: mtma.fit(t[["x"]], t["y"]).checks["passed"]["dependence"] for k, t in tables.items()}
print(f"{share:.2f}; the check of dependence fails:", *(k for k in passed if not passed[k]))

# %% [markdown] tags=["solution"]
# The estimate is as before, but four times the rows halve the standard error. The interval then
# reaches only 0.98 true standard errors each way. The sandwich allows for unequal errors, and not
# for related ones. The check of dependence notices only while the copies are neighbours. Once the
# rows are shuffled, you have to know how the table was made.

# %% tags=["claim", "solution"]
assert passed == {"in order": False, "shuffled": True}

# %% tags=["check"]
honest, false = (np.ptp(mtma.fit(t[["x"]], t["y"]).conf_int().loc["x"]) for t in (once, merged))
within = np.mean(abs(grid[:, 1]) < 1.96 * false / honest)
check(share, within, "What happens to the standard error?", atol=0.05)

# %% [markdown] tags=["exercise"]
# ### Exercise 12.4: the best of forty
#
# Forty independent predictors are all useless. You report the one with the largest $|t|$, with its
# usual 95% interval. How often does that hold the truth? And at what level must you make all forty
# intervals, for the reported one to hold 95% of the time?

# %% tags=["starter"]
best_of = None  # a pair of probabilities: the coverage, and the level

# %% tags=["solution"]
best_of = 0.95**40, 0.95 ** (1 / 40)
print(np.round(best_of, 4))

# %% [markdown] tags=["solution"]
# The most extreme interval holds zero only if all forty do. At the higher level each reaches 3.2
# standard errors instead of 1.96. That is the other remedy for screening: keep all the rows, and
# pay for every predictor that you looked at.

# %% tags=["claim", "solution"]
assert round(stats.norm.ppf((1 + best_of[1]) / 2), 1) == 3.2

# %% tags=["check"]
extreme = abs(rng.normal(size=(40_000, 40))).max(axis=1)


def both_right(pair):
    reached = np.mean(extreme < stats.norm.ppf((1 + pair[1]) / 2))
    return abs(pair[0] - np.mean(extreme < 1.96)) < 0.01 and abs(reached - 0.95) < 0.015


check(best_of, both_right, "When does the most extreme of the intervals hold zero?")
