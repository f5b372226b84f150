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
# # 10. Beyond the paper
#
# The paper's methods can be upset by the units of the response, by many outliers on one side and by
# a wrong predictor, and this chapter builds a method that copes better. That method, `MA_R`, is
# **this project's extension: it is not in the paper**. We show where it loses, too.
#
# **Aims.** After this chapter you can recognise each of these faults, build `MA_R` by hand, read
# its result, and choose a method for your own data.
#
# **Prerequisites.** Scale, influence and breakdown from [chapter 2](02_losses.ipynb), Mallows'
# criterion from [chapter 3](03_selection_to_averaging.ipynb), and the methods of chapters 4 and 5.

# %% tags=["parameters"]
seed = 0
samples = 30  # behind each simulated error

# %%
import warnings
from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, stats

import mtma
from mtma import plots
from mtma.errors import UndefinedError, UnitsWarning
from mtma.losses import Huber
from mtma.methods import PAPER, Options
from mtma.publish.selfcheck import check
from mtma.study import Scenario, stored
from mtma.study.replication import replicate

rng = np.random.default_rng(seed)

# %% [markdown]
# ## The units of the response
#
# We work in the paper's Setting A: 50 rows, five predictors of which `x4` is the strongest, and
# standard normal errors. A method's *error* is its mean absolute error on clean new rows. To begin
# with, 15% of the training responses are 30 too high.
#
# The paper's Huber criteria compare each residual with $c = 1.345$ in the response's own units.
# Multiplying $y$ by a factor $a$ is then the same as dividing the threshold by it:
#
# $$
# \rho_c(a\,e) = a^2 \rho_{c/a}(e).
# $$
#
# So metres and centimetres give different methods. We fit the same samples in several units, and
# convert each prediction back.


# %%
def error(sample, a, **options):
    with suppress(UndefinedError), warnings.catch_warnings(action="ignore", category=UnitsWarning):
        result = mtma.fit(sample.X, a * sample.y, "MA_H", **options)
        return abs(sample.y_test - result.predict(sample.X_test) / a).mean()
    return np.nan


draws = [Scenario(share=0.15).draw(rng) for _ in range(samples)]
units = pd.DataFrame({a: [error(each, a) for each in draws] for a in (0.01, 0.1, 1, 10, 100)})

# %% tags=["prose"]
summary = {"error, where defined": units.mean(), "share undefined": units.isna().mean()}
pd.DataFrame(summary).rename_axis(columns="factor a").round(2)

# %% tags=["prose"]
Markdown(f"""
With small numbers every residual lies within $c$. The weights are then chosen by the square loss,
outliers and all, and the error rises from {units[1].mean():.2f} to {units[0.01].mean():.2f}.
(`mtma` warns of this, and we have silenced it.) With large numbers there may be no residual within
$c$, and the estimated constant divides by their count. At $a = 100$ that leaves the method
undefined in {100 * units[100].isna().mean():.0f}% of the samples, where `mtma` raises an error that
says why.
""")

# %% tags=["claim"]
assert units[0.01].mean() > 1.2 * units[1].mean()
assert units[1].notna().all() and units[100].isna().any()

# %% [markdown]
# This hardly shows in the paper's simulations, because their errors have a standard deviation near
# one. The cure is to divide the residuals by the largest model's robust scale, which `scaled=True`
# does. It is off by default, since the published tables need it off. What we simulate below has it
# on.

# %%
sample = draws[0]
s = Huber().fit(np.insert(sample.X, 0, 1, axis=1), sample.y).scale[0]
for a in (0.01, 1, 100):
    assert np.isclose(error(sample, a, scaled=True), error(sample, 1 / s))

# %% [markdown]
# ## Outliers still pull
#
# Huber's score is bounded, but it does not return to zero. Every far outlier pulls with the full
# force $cs$, where $s$ is the scale of Proposal 2 and we drop chapter 2's factor of 2 from every
# force. If a share $q$ of the rows lie far above the rest, the intercept rises by some $b$ until
# the clean rows pull back as hard:
#
# $$
# (1 - q)\, \mathrm{E}\operatorname{clip}(b - \varepsilon, \pm cs) = q\,cs.
# $$
#
# This $b$ is a bias: more rows do not shrink it. Worse, outliers inflate $s$, and with it their own
# force. We solve the equation, and compare it with a fit to 20,000 rows.

# %%
noise = stats.norm.ppf((np.arange(17_000) + 0.5) / 17_000)
fit = Huber().fit(np.ones((20_000, 1)), np.append(noise, np.full(3_000, 30)))
force = 1.345 * fit.scale[0]
bias = optimize.brentq(
    lambda b: 0.85 * np.clip(b - noise, -force, force).mean() - 0.15 * force, 0, 5
)
assert np.isclose(bias, fit.coef[0, 0])
print(f"q = 0.15: the scale is {fit.scale[0]:.2f}, and the bias {bias:.2f}")

# %% [markdown]
# What does that cost? Our yardstick is the *oracle*: `MMA`, told which rows are clean and given
# only those. We vary the size of the outliers in the same samples, and let `MA_R` run before we
# explain it.


# %%
def mean_errors(scenario, methods):
    draws = [scenario.draw(seed * samples + i) for i in range(samples)]
    return np.mean([replicate(each, methods, Options(scaled=True))[0] for each in draws], axis=0)


def sweep(field, values, methods, **fixed):
    errors = [mean_errors(Scenario(**{field: value}, **fixed), methods) for value in values]
    return pd.DataFrame(errors, values, methods)


# %%
by_size = sweep("size", [1, 2, 4, 8, 16, 32], ["MA_H", "MA_Ac", "MA_R", "oracle"], share=0.15)
ratio = by_size.div(by_size.pop("oracle"), axis=0)

# %%
plots.lines(
    ratio,
    xlabel="size of the outliers, in standard deviations",
    ylabel="error / error of the oracle",
    reference=1,
    logx=True,
    alt="Error relative to the oracle against the size of the outliers. MA_H and MA_Ac rise and "
    "stay above one. MA_R rises to a hump near four standard deviations, then returns to one.",
)

# %% tags=["prose"]
over = (100 * (ratio - 1)).round(1) + 0.0
Markdown(f"""
`MA_H` and `MA_Ac` rise and stay up. At the right edge `MA_H` errs {over["MA_H"][32]}% more
than the oracle, although anyone could spot such outliers by eye. `MA_R` comes back down, to
{over["MA_R"][32]}%. Notice its hump, though. Outliers of four standard deviations are too near
to reject with confidence and too far to be harmless. They cost it {over["MA_R"][4]}%, and
`MA_Ac` {over["MA_Ac"][4]}%.
""")

# %% tags=["claim"]
assert (over.loc[[8, 16, 32], ["MA_H", "MA_Ac"]] > 1).all(axis=None) and abs(over["MA_R"][32]) < 2
assert over["MA_R"].idxmax() == 4 and over["MA_R"][32] < over.loc[32].drop("MA_R").min()

# %% [markdown]
# ## Bad leverage
#
# An M-estimator solves $\sum_i \psi(r_i)\, x_i = 0$. A robust loss bounds $\psi$, but nothing
# bounds $x_i$. A row with remote predictors has high *leverage*. It is *good* leverage if its
# response follows the pattern of the rest, and *bad* if not, as when a predictor was mistyped
# ([Rousseeuw and van Zomeren 1990](../docs/references.md#rousseeuw-and-van-zomeren-1990)). Here
# five of the 50 values of `x4` have 30 added after the response is drawn.

# %%
sample = Scenario(share=0.1, contamination="shift_x", r2=0.7).draw(rng)
rows = pd.DataFrame({"x4": sample.X[:, 3], "y": sample.y})
fits = {m: mtma.fit(rows[["x4"]], rows["y"], m, scaled=True) for m in ("MMA", "MA_H", "MA_R")}
ends = pd.DataFrame({"x4": [-5, 35]}, index=[-5, 35])
lines = pd.DataFrame({m: result.predict(ends) for m, result in fits.items()})

# %%
plots.scatter(
    rows,
    "x4",
    "y",
    fits=lines,
    highlight=rows.index[~sample.clean],
    highlight_label="mistyped",
    alt="A rising cloud of points, and five ringed points far to its right. The lines of MMA and "
    "MA_H are nearly flat and pass near those five. That of MA_R follows the cloud.",
)

# %% tags=["prose"]
slope = {m: result.params["x4"] for m, result in fits.items()}
Markdown(f"""
The true slope is {Scenario(r2=0.7).slopes[3]:.2f}. Least squares finds {slope["MMA"]:.2f}, and
`MA_H` {slope["MA_H"]:.2f}: both lines swing down to the ringed rows, and may be drawn on top of
each other. Most of those rows then have ordinary residuals, so no rule that looks at these
residuals will find them: they *mask* each other, as in exercise 6.2. `MA_R` stays with the cloud,
at {slope["MA_R"]:.2f}.
""")

# %% tags=["claim"]
true_slope, size = Scenario(r2=0.7).slopes[3], abs(fits["MA_H"].residuals)
assert max(slope["MMA"], slope["MA_H"]) < true_slope / 2
assert abs(slope["MA_R"] / true_slope - 1) < 0.4
assert size[~sample.clean].median() < size[sample.clean].quantile(0.95)

# %% [markdown]
# ## Breakdown
#
# [Chapter 2](02_losses.ipynb#breakdown) defined the *breakdown point*: the smallest share of the
# rows that can carry an estimate arbitrarily far. For least squares it is one row. Because of
# leverage, it is one row for Huber's loss and the absolute loss too. The most that one can ask is a
# half, which [Rousseeuw (1984)](../docs/references.md#rousseeuw-1984) reached by minimising the
# median of the squared residuals. Here we raise the share of each kind of outlier until every
# averaging method gives way.

# %%
shares, methods = [0, 0.1, 0.2, 0.3, 0.4, 0.5], ["MMA", "MA_H", "MA_Ac", "MA_R"]
kinds = {"30 added to y": "shift", "30 added to x4": "shift_x"}
by_share = {title: sweep("share", shares, methods, contamination=kinds[title]) for title in kinds}

# %%
plots.lines(
    by_share,
    xlabel="share of outliers",
    ylabel="error",
    sharey=False,
    alt="Error against the share of outliers. With wrong responses MMA fails at once, then MA_H, "
    "then MA_Ac, and MA_R only at a half. With a wrong predictor the others fail at once, and "
    "MA_R between 20 and 30 per cent.",
)

# %% [markdown]
# On the left, `MMA` fails at once. By 30% the scale of `MA_H` has exploded and it has joined
# least squares. `MA_Ac` bends later, and `MA_R` is untouched at 40%. On the right, 10% is enough
# for all but `MA_R`. Their error levels off because they have lost the slope of
# `x4` and have no more to lose. `MA_R` holds at 20% and has failed by 30%, for a reason that we
# are about to see.

# %% tags=["claim"]
in_y, in_x = (each / each.loc[0] for each in by_share.values())
at_30 = by_share["30 added to y"].loc[0.3]
assert in_y.loc[0.1, "MMA"] > 3 and abs(at_30["MA_H"] / at_30["MMA"] - 1) < 0.1
assert in_y.loc[0.5, "MA_R"] > 3 and (in_x.loc[0.5] < 1.15 * in_x.loc[0.2]).drop("MA_R").all()
assert (in_x.loc[0.1].drop("MA_R") > 1.2).all() and in_x.loc[0.3, "MA_R"] > 1.2
if seed == 0:
    assert in_y.loc[0.3, "MA_Ac"] < 2 < in_y.loc[0.4, "MA_Ac"]
    assert in_y.loc[0.4, "MA_R"] < 1.06 and in_x.loc[0.2, "MA_R"] < 1.06

# %% [markdown]
# ## `MA_R` by hand
#
# The paper makes the *criterion* robust. `MA_R` divides the labour instead: decide once how far to
# believe each row, then do ordinary Mallows averaging with those row weights. We build it on the 21
# rows of the stack loss data.
#
# ### Step 1: a loss that lets go
#
# The *bisquare* loss of [Beaton and Tukey (1974)](../docs/references.md#beaton-and-tukey-1974) is
# flat beyond a cutoff, so a far row exerts no force. With $t$ the residual divided by that cutoff,
#
# $$
# \begin{aligned}
# \rho(t) &= 1 - (1 - t^2)_+^3, \\
# v(t) &= (1 - t^2)_+^2,
# \end{aligned}
# $$
#
# where $(\cdot)_+$ is the positive part. The score is proportional to $t\,v(t)$, so $v$ is the
# row's weight in reweighted least squares. This loss is not convex. It breaks the paper's
# Assumption 1, and it needs a good start.

# %%
data = mtma.datasets.load("stackloss")
X, y = np.column_stack([np.ones(21), data.X]), data.y.to_numpy()


def inside(t):
    return np.maximum(1 - t**2, 0)


def weighted_fit(X, y, v):
    return np.linalg.lstsq(np.sqrt(v)[:, None] * X, np.sqrt(v) * y)[0]


# %% [markdown]
# ### Step 2: a start that a minority cannot capture
#
# Give any fit with $K$ coefficients the scale $s$ that solves
#
# $$
# \sum_i \rho\left(\frac{r_i}{1.548\, s}\right) = \frac{n - K}{2}.
# $$
#
# The constant makes $s$ the standard deviation for normal errors. A row adds at most 1 to the sum,
# so it takes nearly half the rows to blow $s$ up. The *S-estimate* of
# [Rousseeuw and Yohai (1984)](../docs/references.md#rousseeuw-and-yohai-1984) is the fit with the
# smallest such scale. To find it we try the plane through every four rows, since some of those are
# clean.


# %%
def scale(r, s=1.0):
    for _ in range(60):
        s = s * np.sqrt(np.sum(1 - inside(r / (1.547645 * s)) ** 3, axis=0) / ((21 - 4) / 2))
    return s


fours = np.array(list(combinations(range(21), 4)))
planes = np.vecdot(np.linalg.pinv(X[fours]), y[fours][:, None])
theta = planes[scale(y[:, None] - X @ planes.T).argmin()]

# %% [markdown]
# Reweighting polishes the best plane. Trying every subset is hopeless in a larger sample, so
# [Salibian-Barrera and Yohai (2006)](../docs/references.md#salibian-barrera-and-yohai-2006) try
# random ones. `mtma` reaches the same scale from a few fixed starts.

# %%
for _ in range(200):
    s = scale(y - X @ theta)
    theta = weighted_fit(X, y, inside((y - X @ theta) / (1.547645 * s)) ** 2)

result = mtma.fit(data.X, data.y)
assert np.isclose(s, result.scale)

# %% [markdown]
# ### Step 3: win back the efficiency
#
# The S-estimate is safe but noisy, because its narrow cutoff discounts many good rows. So we hold
# $s$, widen the cutoff to $4.685\,s$, and reweight again. This is the *MM-estimate* of
# [Yohai (1987)](../docs/references.md#yohai-1987), which R's `lmrob` also computes; with normal
# errors it has 95% of the efficiency of least squares. It stops where its estimating equation
# $\sum_i v_i\, r_i\, x_i = 0$ holds with the weights of its own residuals, and those $v_i$ are our
# row weights.

# %%
for _ in range(200):
    v = inside((y - X @ theta) / (4.685061 * s)) ** 2
    theta = weighted_fit(X, y, v)

r = y - X @ theta
assert np.allclose(X.T @ (inside(r / (4.685061 * s)) ** 2 * r), 0, atol=1e-6)
assert np.allclose(v, result.row_weights, atol=1e-5)
result.row_weights.nsmallest(5).round(2).to_frame().T

# %% [markdown]
# These are the five lowest weights. Row 21, the paper's outlier, has none, and row 4 has little.
#
# `mtma` adds a guard that these data do not trigger. When the signal is weak, a flat line through
# bad leverage points can have a smaller scale than the true line. So rows that lie more than three
# interquartile ranges beyond a quartile of some predictor, the outer fence of
# [Tukey (1977)](../docs/references.md#tukey-1977), sit out steps 2 and 3. They are
# [let back in](../mtma/robust.py) as far as the others predict them. Once a quarter of the rows are
# out there, so is the quartile: that is the failure between 20% and 30% above.

# %% tags=["claim"]
assert v[20] == 0 and 0 < v[3] < 0.2 and list(np.argsort(v)[:2]) == [20, 3]
assert not mtma.robust.row_weights(X, y).remote.any()

z = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
v_z = inside(z / 4.685061) ** 2
assert np.isclose(np.mean(1 - inside(z / 1.547645) ** 3), 0.5, atol=1e-4)
assert np.isclose(np.mean(z**2 * v_z) ** 2 / np.mean((z * v_z) ** 2), 0.95, atol=1e-3)

# %% [markdown]
# ### Step 4: average
#
# Fit every candidate by weighted least squares with the *same* $v_i$, and minimise
#
# $$
# \sum_i v_i\, e_i(w)^2 + 2\hat\sigma^2 \sum_m w_m k_m.
# $$
#
# This is Hansen's criterion with weighted rows. It is convex, and no units affect its minimiser.
# For $\hat\sigma^2$ we take the largest model's weighted mean square, corrected for its $K$
# coefficients and divided by 0.828, the share of a normal variance that survives the weights.

# %%
masks = np.array([(1, *chosen) for chosen in product((0, 1), repeat=3)][1:], dtype=bool)
coef = np.array([weighted_fit(X * mask, y, v) for mask in masks])
E, kept = y[:, None] - X @ coef.T, np.count_nonzero(v)
variance = np.average(E[:, -1] ** 2, weights=v) * kept / (kept - 4) / 0.828


# %%
def average(coef, criterion):
    simplex = {"constraints": {"type": "eq", "fun": lambda w: w.sum() - 1}, "bounds": [(0, 1)] * 7}
    return optimize.minimize(criterion, np.full(7, 1 / 7), tol=1e-10, **simplex).x @ coef


params = average(coef, lambda w: v @ (E @ w) ** 2 + 2 * variance * w @ masks.sum(axis=1))
assert np.allclose(params, result.params, atol=1e-3)

# %% tags=["claim"]
assert np.isclose(np.average(z**2, weights=v_z), 0.828, atol=1e-3)

# %% [markdown]
# That is `mtma`'s answer. The penalty treats the row weights as given, although they came from the
# same responses. We have no theorem for that, only the evidence below.
#
# ## Jackknife weights
#
# In section 7 the paper names cross-validation as its next step. For least squares this is
# *jackknife model averaging*
# ([Hansen and Racine 2012](../docs/references.md#hansen-and-racine-2012)), `JMA` in `mtma`.
# Replace each residual by the error made on that row when it is left out of the fit, and drop the
# penalty:
#
# $$
# \sum_i v_i \left( \sum_m w_m \frac{e_{im}}{1 - h_{im}} \right)^2.
# $$
#
# Here $h_{im}$ is the row's leverage in candidate $m$, so nothing is refitted. No common variance
# is assumed. `JMA` has every $v_i = 1$ and is no more robust than `MMA`. With our row weights, held
# fixed, it is `MA_R` with `jackknife=True`.


# %%
def jackknife(v):
    coef = np.array([weighted_fit(X * mask, y, v) for mask in masks])
    weighted = [np.sqrt(v)[:, None] * X[:, mask] for mask in masks]
    h = np.column_stack([np.diag(Z @ np.linalg.pinv(Z)) for Z in weighted])
    return average(coef, lambda w: v @ ((y[:, None] - X @ coef.T) / (1 - h) @ w) ** 2)


assert np.allclose(jackknife(np.ones(21)), mtma.fit(data.X, data.y, "JMA").params, atol=1e-3)
assert np.allclose(jackknife(v), mtma.fit(data.X, data.y, jackknife=True).params, atol=1e-3)

# %% [markdown]
# ## Reading a result
#
# The artificial data of [chapter 8](08_data_examples.ipynb) have 14 rows with remote predictors,
# all of which the paper counts as outliers. The first ten are bad leverage and the other four good.
# Start with the residuals.

# %%
hbk = mtma.datasets.load("hbk")
artificial = mtma.fit(hbk.X, hbk.y)
print("flagged:", artificial.outliers.tolist())
artificial.plot_residuals()

# %% [markdown]
# The ten bad rows lie far above the dashed cutoff, and are flagged. Of the rest, the four good
# ones have the most leverage, but lie within the lines. Most rows huddle at the left. A flag is a
# reason to check the record, and no proof of a mistake. Many flags with something in common may
# mean that the scale is wrong, which is the subject of [chapter 11](11_a_real_table.ipynb).
#
# You can also give a formula, in which `C(g)` makes a factor and `x:z` an interaction. A factor
# enters a candidate whole, and an interaction brings its main effects. Past ten terms, there are
# too many subsets, and the candidates are a short list that is
# [screened](../docs/ma_r.md#screening) from the data. Here is stack loss again, with the intervals
# of `conf_int`.

# %% tags=["claim"]
assert artificial.outliers.tolist() == list(range(1, 11))
assert artificial.leverage.loc[11:14].min() > artificial.leverage.loc[15:].max()

# %%
plant = data.data.set_axis(["stack_loss", "air", "water", "acid"], axis=1)
model = mtma.fit_formula("stack_loss ~ air + water + acid", plant)
model.plot_coefficients(model.conf_int(level=0.95))

# %% [markdown]
# Each dot is the effect of a typical change in one predictor, with its 95% interval. Beside least
# squares, `MA_R` gives more to air flow and less to water temperature, and it shrinks acid
# concentration almost to nothing. `plot_weights()` shows which candidates did that. The intervals
# are not shrunk with the estimates, so a dot may lie off centre:
# [chapter 12](12_after_averaging.ipynb) explains why they must not be. A prediction interval, as
# below, is for a new row that is not itself an outlier.

# %% tags=["claim"]
plain = np.linalg.lstsq(X, y)[0]
assert list(abs(model.params.iloc[1:]) > abs(plain[1:])) == [True, False, False]
assert abs(model.params["acid"]) < 0.1 * abs(plain[3])

# %%
new = pd.DataFrame({"air": [60], "water": [20], "acid": [85]})
model.predict_interval(new, level=0.9).assign(prediction=model.predict(new)).round(1)

# %% [markdown]
# ## The evidence
#
# ### The paper's simulations
#
# The stored study has `MA_R` and the oracle beside the paper's ten methods, in all 56 rows of
# Tables 1 to 4, with 500 samples each. We express each error as an excess over the oracle's, and
# give the paper the best of its ten in every row, chosen with hindsight.

# %%
study = stored.load()
excess = 100 * (study.means.div(study.means["oracle"], axis=0) - 1)
excess["best of the ten"] = excess[list(PAPER)].min(axis=1)
names = {"shift": "errors + 30", "wide": "errors × 25", "replace": "one y = 10"}
cases = [f"{s.setting}: {names[s.contamination] if s.share else 'clean'}" for s in study.scenarios]
by_case = excess[["MA_R", "MA_H", "best of the ten"]].groupby(cases, sort=False)

# %%
plots.dots(
    {"mean over the rows": by_case.mean(), "worst row": by_case.max()},
    reference=0,
    xlabel="error above the oracle's, %",
    alt="Excess error in five groups of scenarios. MA_R stays near zero in all. The best of the "
    "paper's methods is at zero on clean data, and a little above MA_R with outliers. MA_H is "
    "furthest out, above all with shifted errors.",
)

# %% tags=["prose"]
dirty, worst = study.settings["share"] > 0, by_case.max()
ahead = excess["MA_R"] < excess["best of the ten"]
Markdown(f"""
With outliers, `MA_R` beats the best of the ten in {ahead[dirty].sum()} of {dirty.sum()} rows, but
narrowly: its worst excess is {excess["MA_R"][dirty].max():.1f}%, and theirs
{excess["best of the ten"][dirty].max():.1f}%. Their best is most often `WCp`, whose weights can
also fall to zero. `MA_H`, which the paper recommends, reaches {worst["MA_H"].max():.0f}%.

On clean data the oracle is `MMA` itself, and `MA_R`
is behind the best of the ten in {(~ahead[~dirty]).sum()} of {(~dirty).sum()} rows. That is the
premium for the insurance: up to {worst["MA_R"]["A: clean"]:.1f}% in Setting A, and
{worst["MA_R"]["B: clean"]:.1f}% in Setting B, whose samples are small.
""")

# %% tags=["claim"]
assert excess.loc[dirty, list(PAPER)].idxmin(axis=1).mode()[0] == "WCp"
assert ahead[dirty].mean() > 0.5 > ahead[~dirty].mean()
assert (excess["best of the ten"] - excess["MA_R"])[dirty].median() < 2
assert np.allclose(excess.loc[~dirty, "MMA"], 0)

# %% [markdown]
# ### Harder simulations
#
# The remaining tables are stored too; [the reference page](../docs/ma_r.md) says how they were
# made. Here is the excess, in per cent, when 30 is added to `x4` in a tenth of 50 rows.


# %%
def table(name):
    return pd.read_csv(stored.DERIVED / f"ma_r_{name}.csv")


leverage = table("leverage").query("n == 50 and shift == 30")
leverage = leverage.pivot(index="r2", columns="method", values="excess")
leverage[["MA_Hc", "MA_R unguarded", "MA_R"]].rename_axis(index=None, columns="R²").round(1)

# %% tags=["prose"]
clean = table("clean").pivot(index=["n", "slopes", "predictors"], columns="method", values="excess")
skewed = clean.index.get_level_values("predictors") == "lognormal"
crowded = table("screening").set_index(["n", "p", "slopes"])["excess"]
Markdown(f"""
The guard earns its place at middling $R^2$. But with a weak signal a wrong row misses the line by
too little to be refused, and `MA_R` loses up to {leverage["MA_R"].max():.1f}%. On clean data with
only five rows for each predictor, it errs up to {clean["MA_R"][~skewed].max():.1f}% more than
`MMA`, or {clean["MA_R"][skewed].max():.1f}% if the predictors are skewed. Jackknife weights beat
Mallows' in only {(clean["MA_R jackknife"] < clean["MA_R"]).sum()} of those {len(clean)} designs,
all of which have a constant variance.

Screening bets that few predictors matter. With 25 predictors and 40 rows, it errs roughly
{-crowded[40, 25, "sparse"]:.0f}% less than the largest model if two of them matter, and
{crowded[40, 25, "equal"]:.0f}% more if all matter equally.
""")

# %% tags=["claim"]
gain = leverage["MA_R unguarded"] - leverage["MA_R"]
assert gain.max() > 5 and gain.idxmax() not in gain.index[[0, -1]]
assert leverage["MA_R"].idxmax() < 0.5 and crowded[40, 25, "sparse"] < 0 < crowded[40, 25, "equal"]

# %% tags=["prose"]
new_rows = table("prediction_coverage")["coverage"]
Markdown(f"""
Across the paper's scenarios, 90% prediction intervals hold between {new_rows.min():.0f}% and
{new_rows.max():.0f}% of clean new rows. [Chapter 12](12_after_averaging.ipynb) tries the intervals
for coefficients.
""")

# %% [markdown]
# ### Real data
#
# Simulated outliers are made to be found. So we also compare held-out errors on the data sets of
# the paper, of statsmodels and of R's robustbase. The rivals fit the largest model: by least
# squares (`OLS`), by Huber's loss (`RLM` and `HuberRegressor`), by the absolute loss (`QuantReg`)
# and by MM-estimation (`lmrob`). Nobody knows the outliers here, so we score both all the errors
# and the smallest 80% of them, the *trimmed* error. We leave out twelve classic sets that were
# used to design `MA_R`, since they would flatter it.

# %%
real = pd.concat([table("real"), table("real_with_r")])
real = real.query("group != 'classic'").set_index(["set", "method"])
scores = {"smallest 80%": real["trimmed"].unstack(), "all errors": real["mean"].unstack()}
ratios = {name: t.rdiv(t["MA_R"], axis=0).drop(columns="MA_R") for name, t in scores.items()}
logs = pd.concat(ratios, axis=1).apply(np.log)
typical = np.exp(logs.mean()).unstack(0)

# %%
plots.dots(
    typical,
    errors=2 * typical * logs.sem().unstack(0),
    reference=1,
    xlabel="error of MA_R / error of the rival",
    alt="Geometric mean ratios with error bars. On the smallest 80 per cent of errors MA_R is "
    "ahead of least squares. Every other bar crosses one, so those comparisons are undecided.",
)

# %% tags=["prose"]
trimmed = ratios["smallest 80%"]
Markdown(f"""
Each dot is a geometric mean over the {len(trimmed)} sets, with two standard errors either way; left
of the line favours `MA_R`. On the bulk of the rows its error is
{typical["smallest 80%"]["OLS"]:.2f} of that of least squares, and that is its only clear lead.
Against `lmrob` the ratio is {typical["smallest 80%"]["lmrob"]:.2f}, a draw, so we infer that the
gain comes from the row weights and not from averaging. When all errors count, the Huber and
absolute-loss fits are slightly ahead, though within the noise.

Single sets can go badly. On `{trimmed["lmrob"].idxmax()}` its trimmed error is
{trimmed["lmrob"].max():.2f} times that of `lmrob`. On `{trimmed["QuantReg"].idxmax()}`, where most
responses are exactly zero, it is {trimmed["QuantReg"].max():.1f} times that of `QuantReg`, and
`lmrob` gives no fit.
""")

# %% tags=["claim"]
lead = -logs.mean() / logs.sem()
assert lead.index[abs(lead) > 2].tolist() == [("smallest 80%", "OLS")] and lead.max() > 2
assert (typical["all errors"].drop(["OLS", "lmrob"]) > 1).all()
assert trimmed["QuantReg"].idxmax() == "fair" and np.isnan(trimmed["lmrob"]["fair"])

# %% [markdown]
# All of these fit a straight line in the variables as they come. On ordinary tables of prices,
# wages and counts, the scale matters more than the loss: see [chapter 11](11_a_real_table.ipynb)
# and [the evidence on shapes](../docs/shapes.md).
#
# ## Which method when
#
# | Your situation | Use |
# | --- | --- |
# | Some rows may be wrong, and you want to predict the others | `MA_R` |
# | Many rows are flagged, or `checks` finds a bend or a funnel | `MA_R` with `shape="auto"` |
# | The data are clean, or you need a mean or a total and the extremes are real | `MMA` |
# | The same, with unequal variances | `JMA` |
# | You want a median, and trust the predictors | `MA_Ac` |
# | Rows are few, and `MA_R` flags rows that you trust | `MA_H` with `scaled=True` |
# | You are checking the paper | Its ten methods, as they stand |
#
# When in doubt, fit both `MA_R` and `MMA`. If they disagree, look at the flagged rows before you
# believe either. If they agree, that is comfort but not proof, as exercise 10.2 shows.
# `mtma.compare` cross-validates any of these on your own data.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 10.1: the median is pulled too
#
# Fit an intercept by the absolute loss. A share $q = 0.15$ of the rows lie far above the rest,
# which are standard normal. Balance the forces as we did for Huber's loss, and find the bias.

# %% tags=["starter"]
pulled = None  # a number

# %% tags=["solution"]
pulled = stats.norm.ppf(0.5 / 0.85)
print(f"{pulled:.2f}")

# %% [markdown] tags=["solution"]
# Every row pulls with the force 1, so half of all rows must lie below the fit:
# $(1 - q)\,\Phi(b) = 1/2$, with $\Phi$ the normal distribution function. The bias is smaller than
# Huber's, since there is no scale to inflate. It has no bound as $q$ nears a half.

# %% tags=["check"]
middle = np.median(np.append(noise, np.full(3_000, 30)))
check(pulled, middle, "What share of the clean rows must lie below the fit?", rtol=0.03)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.2: make `MA_R` fail
#
# The guard assumes that a wrong predictor is far out. Add a constant to `x4` in a tenth of the
# rows, and find one that makes `MA_R` err at least 5% more than the oracle. `sweep` will help.

# %% tags=["starter"]
shift = None  # a number

# %% tags=["solution"]
tried = sweep("size", [3, 10, 40], ["MA_R", "oracle"], share=0.1, contamination="shift_x")
shift = (tried["MA_R"] / tried["oracle"]).idxmax()
tried.round(2)

# %% [markdown] tags=["solution"]
# The worst mistake is a moderate one. `x4` has quartiles near $\pm 2.5$, so the guard begins near
# 17.5. A row moved by 10 stays inside it, yet has enough leverage to tilt the fit, and its residual
# is too small for the bisquare to reject. No flag does not mean no mistake.

# %% tags=["claim", "solution"]
upper = np.quantile(Scenario(n=20_000).draw(seed).X[:, 3], 0.75)
assert shift == 10 and abs(upper - 2.5) < 0.15

# %% tags=["check"]


def hurts(size):
    found = sweep("size", [size], ["MA_R", "oracle"], share=0.1, contamination="shift_x").iloc[0]
    return found["MA_R"] > 1.05 * found["oracle"]


check(shift, hurts, "A huge shift is caught, and a tiny one is harmless.")

# %% [markdown] tags=["exercise"]
# ### Exercise 10.3: break the assumption that outliers are mistakes
#
# Below are 2,000 insurance claims. One in twenty is ten times the usual size, and every one must be
# paid. Fit `MA_R`, and find the sum of its fitted values as a share of the true total. What share
# does `MMA` give?

# %% tags=["starter"]
age = pd.DataFrame({"age": rng.uniform(20, 70, 2000)})
claims = (age["age"] + rng.normal(50, 5, 2000)) * np.where(np.arange(2000) % 20, 1, 10)
covered = None  # a pair: MA_R, then MMA

# %% tags=["solution"]
covered = [mtma.fit(age, claims, m).fitted.sum() / claims.sum() for m in ("MA_R", "MMA")]
print(np.round(covered, 2))

# %% [markdown] tags=["solution"]
# `MA_R` describes the usual claim very well, and would ruin the insurer: it budgets for
# $1 / (0.95 + 0.05 \times 10)$ of the cost. Least squares residuals sum to zero, so `MMA` gets the
# total exactly. Whether a far row is an error or the heart of the matter is not in the numbers.

# %% tags=["check"]
line = np.polyval(np.polyfit(age["age"], claims, 1), age["age"])
budgets = np.array([claims[claims < 200].mean(), line.mean()]) / claims.mean()
check(covered, budgets, "Divide the sum of result.fitted by that of the claims.", rtol=0.03)
