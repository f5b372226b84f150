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
# # 11. A real table from start to finish
#
# On a table of diamond prices a robust fit finds over a hundred outliers, and the fault is in the
# scale and not in the rows. We find a better scale, check it, read the effects, predict with
# intervals and write a report. Like `MA_R`, all this is **this project's extension: it is not in
# the paper**.
#
# **Aims.** After this chapter you can tell outliers from a wrong scale, choose a scale by held-out
# error, read a fit's checks and effects, and say what a prediction from logarithms does and does
# not estimate.
#
# **Prerequisites.** `MA_R`, its row weights and the delete-one formula, all from
# [chapter 10](10_beyond_the_paper.ipynb).

# %% tags=["parameters"]
seed = 0

# %%
import io
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import special, stats

import mtma
from mtma import cli, plots
from mtma.publish.selfcheck import check

rng = np.random.default_rng(seed)

# %% [markdown]
# ## The table
#
# Here are 1,000 round diamonds, drawn at random from the 53,940 of R's ggplot2
# ([Wickham 2016](../docs/references.md#wickham-2016)). The response is the `price` in US dollars,
# and `carat` is the weight. `cut`, `color` and `clarity` are grades. `depth` and `table` are the
# stone's height and the width of its flat top, as percentages of its width.
#
# [This table](../data/README.md#the-diamonds) was among those that shaped the design of the tools
# that we are about to use. So it shows how they work, and is no fair test of how well.

# %%
diamonds = mtma.datasets.load("diamonds")
X, y = diamonds.X, diamonds.y
diamonds.data.head()

# %% [markdown]
# ## Too many outliers
#
# We start as chapter 10 would have us: `MA_R` on all six predictors, and a look at the flagged
# rows. We call this fit *the line*, since every variable enters as it was given.

# %%
line = mtma.fit(X, y)

# %%
plots.scatter(
    diamonds.data,
    "carat",
    "price",
    highlight=line.outliers,
    highlight_label="flagged",
    ylabel="price, dollars",
    alt="Price against carat. The cloud curves upwards and fans out. Most of the dear stones are "
    "ringed as flagged, and almost none of the cheap ones.",
)

# %% tags=["prose"]
flagged = line.outliers
Markdown(f"""
The line flags {len(flagged)} stones. They are not scattered, as slips of the pen would be:
{(line.residuals[flagged] > 0).sum()} of them lie above the fit, and their median price is
{y[flagged].median():,.0f} dollars, against {y.drop(flagged).median():,.0f} for the rest. Their
offence is to be expensive. At the other end, {(line.fitted < 0).sum()} stones get a negative price.

A robust method does what we ask of it. It finds the line that suits most rows, and disowns the
others. *An outlier is a row that the model cannot explain*, so a crowd of them with something in
common is first of all evidence against the model. To delete these would be to throw away
{100 * y[flagged].sum() / y.sum():.0f}% of the money in the table.
""")

# %% tags=["claim"]
assert len(flagged) > 100 and y[flagged].median() > 3 * y.drop(flagged).median()
assert y.nlargest(100).index.isin(flagged).mean() > 0.5 and (y[flagged] < y.median()).sum() < 5

# %% [markdown]
# ## Checking a fit
#
# What is wrong with the model? If it were right, the residuals would look the same at every fitted
# value: centred on zero, and equally spread. Cut the rows into fifths by their fitted price, and
# take each fifth's median residual and robust standard deviation.


# %%
def fifths(residuals, fitted):
    groups = residuals.groupby(pd.qcut(fitted, 5, ["cheapest", "2nd", "3rd", "4th", "dearest"]))
    spread = groups.agg(stats.median_abs_deviation, scale="normal")
    return pd.DataFrame({"centre": groups.median(), "spread": spread}).rename_axis(None).T


by_fifth = fifths(line.residuals, line.fitted)
by_fifth.round().astype(int)

# %% tags=["prose"]
centre, spread = by_fifth.loc["centre"], by_fifth.loc["spread"]
Markdown(f"""
The centre is positive at both ends and negative between: the relation *bends*. And the spread of
the dearest fifth is {spread["dearest"] / spread.min():.0f} times that of the narrowest: the errors
form a *funnel*. The line judges every row by one scale, {line.scale:.0f} dollars, which is small
change for a dear stone.
""")

# %% tags=["claim"]
assert min(centre["cheapest"], centre["dearest"]) > 0 > centre[["2nd", "3rd"]].max()
assert spread["dearest"] > 3 * line.scale

# %% [markdown]
# `result.checks` asks these two questions and three more, in a way that a few outliers cannot sway.
# Each has a *size*:
#
# - **Curvature:** the share of the residual variance that a curve would explain, after
#   [Ramsey (1969)](../docs/references.md#ramsey-1969).
# - **Unequal spread:** the widest spread over the narrowest, after
#   [Breusch and Pagan (1979)](../docs/references.md#breusch-and-pagan-1979).
# - **Skew:** how lopsided the errors are, from $-1$ to 1
#   ([Hosking 1990](../docs/references.md#hosking-1990)).
# - **Collinearity:** the factor by which the other predictors inflate one's variance
#   ([Fox and Monette 1992](../docs/references.md#fox-and-monette-1992)).
# - **Dependence:** the correlation of each error with the next, after
#   [Durbin and Watson (1950)](../docs/references.md#durbin-and-watson-1950).

# %%
line.checks[["passed", "size", "p_value"]].round(3)

# %% [markdown]
# The first two fail, as we found. Collinearity passes although its p-value is tiny. With 1,000 rows
# almost any flaw is statistically clear, so a check fails only if the flaw is also large enough to
# act on.

# %% tags=["claim"]
assert line.checks["passed"].tolist() == [False, False, True, True, True]
assert line.checks.loc["collinearity", "p_value"] < 1e-6

# %% [markdown]
# ## How a wrong scale makes outliers
#
# A jeweller thinks in percentages. A better colour adds a share of the price, and so do luck and
# haggling. Then the effects multiply:
#
# $$
# \text{price} = a \cdot \text{carat}^{\,b} \cdot g \cdot e^{\varepsilon},
# $$
#
# where $g$ is a factor for the grades and $\varepsilon$ is the error. Both faults follow. The price
# bends along the weight unless $b = 1$, and an error of 10% is ten times as many dollars on a stone
# that is ten times as dear. Logarithms turn the product into a sum, with errors of one size:
#
# $$
# \begin{aligned}
# \log \text{price} = {} & \log a + b \log \text{carat} \\
# & + \log g + \varepsilon.
# \end{aligned}
# $$
#
# Can that alone make so many outliers? We give the real weights made-up prices from this model,
# with normal errors. By construction there is not one outlier among them.

# %%
made_up = 4000 * X["carat"] ** 1.8 * np.exp(rng.normal(0, 0.15, len(X)))
in_dollars = mtma.fit(X[["carat"]], made_up)
in_logs = mtma.fit(np.log(X[["carat"]]), np.log(made_up))
print(f"flagged in dollars: {len(in_dollars.outliers)}; in logarithms: {len(in_logs.outliers)}")

# %% tags=["claim"]
assert len(in_dollars.outliers) > 80 and len(in_logs.outliers) < 5

# %% [markdown]
# It can. Now for the real prices. The logarithm is one rung on a *ladder of powers*
# ([Tukey 1977](../docs/references.md#tukey-1977)), which
# [Box and Cox (1964)](../docs/references.md#box-and-cox-1964) write as
#
# $$
# y^{(\lambda)} = \frac{y^\lambda - 1}{\lambda}.
# $$
#
# At $\lambda = 1$ this is the variable itself, less one. At $1/2$ it is in effect the square root,
# and as $\lambda \to 0$ it becomes $\log y$. The lower the rung, the more the large values are
# pulled in. We put the price and the weight on the same rung, and walk down.

# %%
rungs = {
    power: mtma.fit(X.assign(carat=special.boxcox(X["carat"], power)), special.boxcox(y, power))
    for power in (1, 0.75, 0.5, 0.25, 0, -0.25, -0.5)
}


def draw(power):
    fit = rungs[power]
    rows = pd.DataFrame({"rank": fit.fitted.rank(), "t": fit.standardised_residuals.clip(-12, 12)})
    return plots.scatter(
        rows,
        "rank",
        "t",
        highlight=fit.outliers,
        highlight_label="flagged",
        xlabel="stones in order of fitted price",
        ylabel="standardised residual, cut off at 12",
        alt=f"Residuals at the power {power}, of which {len(fit.outliers)} are flagged.",
    )


# %%
plots.slider(
    draw,
    list(rungs),
    label="Power",
    start=0.5,
    caption=lambda power: f"{len(rungs[power].outliers)} flagged",
)

# %% tags=["prose"]
count = {power: len(fit.outliers) for power, fit in rungs.items()}
Markdown(f"""
The square root leaves a bend, a funnel and {count[0.5]} flags. At the logarithm the residuals are
a level band, and the flags are down to {count[0]}. Go too far and they come back: at the power
$-1/2$ there are {count[-0.5]}, now mostly among the *cheap* stones. No row has changed. Whether a
stone is an outlier depended on the scale all along.
""")

# %% tags=["claim"]
assert rungs[0.5].checks["passed"].iloc[:2].tolist() == [False, False]
assert rungs[0].checks["passed"].all() and count[0] <= 2 and count[-0.5] > 10
assert (y[rungs[-0.5].outliers] < y.median()).mean() > 0.5

# %% [markdown]
# ## Choosing a shape
#
# A *shape* is a scale for the response together with one for the predictors. How should we choose
# it? Not by the fewest flags, since a bad fit has a large scale and can hide anything behind it.
# Nor by Mallows' criterion or $R^2$, since squared dollars and squared logarithms cannot be
# compared. The fair contest is to predict each row from the others, *transform the prediction
# back*, and measure the miss in dollars.
#
# Chapter 10's delete-one formula spares us the refitting. If the response is fitted as $z = f(y)$,
# with residuals $e_i$ and leverages $h_i$, then row $i$ is predicted by
#
# $$
# \tilde y_i = f^{-1}\Big(z_i - \frac{e_i}{1 - h_i}\Big).
# $$
#
# We use the largest model, with the row weights of `MA_R` held fixed.


# %%
def held_out(X, z):
    root = np.sqrt(mtma.fit(X, z).row_weights.to_numpy())[:, None]
    Z = np.column_stack([np.ones(len(X)), pd.get_dummies(X, drop_first=True, dtype=float)])
    solve = np.linalg.pinv(root * Z) * root.T  # the coefficients are this times z
    return z - (z - Z @ (solve @ z)) / (1 - np.sum(Z * solve.T, axis=1))


# %%
responses = {"linear": (y, np.positive), "sqrt": (y**0.5, np.square), "log": (np.log(y), np.exp)}
predictors = {"linear": X, "log": X.assign(carat=np.log(X["carat"]))}
misses = {
    kind: {name: abs(y - back(held_out(each, z))).mean() for name, (z, back) in responses.items()}
    for kind, each in predictors.items()
}
by_hand = pd.DataFrame(misses).rename_axis(index="price", columns="carat")
by_hand.round().astype(int)

# %% tags=["prose"]
half_way = mtma.fit(X, y, shape="log-linear")
Markdown(f"""
With logarithms on both sides the mean miss falls from {by_hand.loc["linear", "linear"]:.0f} dollars
to {by_hand.loc["log", "log"]:.0f}. The two scales must be chosen together, for either logarithm
alone is worse than none. Logging only the price is the worst shape of all, and yet the number of
rows that it flags is {len(half_way.outliers)}.
""")

# %% tags=["claim"]
assert by_hand.stack().idxmin() == ("log", "log") and by_hand.stack().idxmax() == ("log", "linear")
assert by_hand.loc["linear", "log"] > by_hand.loc["linear", "linear"] and len(half_way.outliers) < 3

# %% [markdown]
# `shape="auto"` holds [the same contest](../mtma/extensions/shapes.py), with three refinements.
# It judges each predictor apart, and may give one a gentle *curve*: one more column, from a spline.
# It does not score the rows that most shapes flag, so that a gross error cannot decide. And it
# keeps the line unless another shape is clearly better. A shape's name gives the response's scale
# first.

# %%
result = mtma.fit(X, y, shape="auto")
print(result.shape)

errors = result.shape.errors
assert np.isclose(errors["linear-linear"], by_hand.loc["linear", "linear"], rtol=0.05)
assert np.isclose(errors["log-log"], by_hand.loc["log", "log"], rtol=0.05)
errors.round().astype(int).to_frame("mean miss, dollars")

# %% tags=["prose"]
Markdown(f"""
It chooses `{result.shape.name}`, as we did, and its errors for that shape and for the line agree
with ours. A curve adds nothing once the logarithms are taken. The chosen fit passes all five
checks, and the number of rows that it flags is {len(result.outliers)}.

A fit with a shape weighs and flags each row by the spread at its own fitted value, where ours used
one scale for all. So that count may differ from the slider's, and `log-linear` does less badly than
in our table.
""")

# %% tags=["claim"]
assert result.shape.name == "log-log" and errors["log-curve"] > 0.98 * errors["log-log"]
assert result.checks["passed"].all() and len(result.outliers) < 3
assert (half_way.row_weights - mtma.fit(X, np.log(y)).row_weights).abs().max() > 0.5
assert errors["linear-linear"] < errors["log-linear"] < 0.75 * by_hand.loc["log", "linear"]

# %% [markdown]
# ## Real mistakes still show
#
# Have we only blinded the method? Let a decimal point slip in 20 prices, ten each way, and fit
# again from the start.

# %%
slipped = rng.choice(y.index, 20, replace=False)
typed = y.copy()
typed[slipped] *= np.tile([10, 0.1], 10)

refits = {shape: mtma.fit(X, typed, shape=shape) for shape in ("linear", "auto")}
real = {shape: fit.outliers.isin(slipped) for shape, fit in refits.items()}
found = pd.DataFrame({"slips flagged": map(np.sum, real.values())}, list(real))
found["sound rows flagged"] = [np.sum(~each) for each in real.values()]
found

# %% tags=["prose"]
Markdown(f"""
With a shape, {found.loc["auto", "slips flagged"]} of the 20 slips are flagged, on a list short
enough to check by hand. The line finds {found.loc["linear", "slips flagged"]} and buries them among
{found.loc["linear", "sound rows flagged"]} sound rows. It can miss a cheap stone entered at a tenth
of its price, since that is an error of only some hundreds of dollars. The right scale makes a
robust method *more* sensitive.
""")

# %% tags=["claim"]
assert found.loc["auto", "slips flagged"] == 20 and found.loc["auto", "sound rows flagged"] < 3
assert found.loc["linear", "sound rows flagged"] > 100
assert (typed[pd.Index(slipped).difference(refits["linear"].outliers)] < 200).all()
if seed == 0:
    assert found.loc["linear", "slips flagged"] < 20

# %% [markdown]
# ## Reading the effects
#
# The coefficients now belong to logarithms, which few readers can picture. So we ask the model a
# question in dollars. Take a typical stone, with the median of each number and the commonest of
# each grade. Change one predictor, hold the others, and predict. Here is the effect of the cut,
# beside the plain median price of each grade.

# %%
typical = X.mode().iloc[[0]].assign(**X.median(numeric_only=True))
cuts = X["cut"].cat.categories
effect = pd.Series([result.predict(typical.assign(cut=cut)).item() for cut in cuts], cuts)

by_cut = diamonds.data.groupby("cut")[["price", "carat"]].median().add_prefix("median ")
by_cut.assign(**{"typical stone": effect.round()})

# %% tags=["prose"]
Markdown(f"""
In the raw table the best cut is the cheapest, because those stones are the smallest. With the
weight and the rest held, an Ideal cut costs {100 * (effect["Ideal"] / effect["Fair"] - 1):.0f}%
more than a Fair one. An *effect* always means this: a comparison between rows that are alike in the
other predictors. It need not be what recutting a stone would do.
""")

# %% tags=["claim"]
assert (by_cut.idxmin() == "Ideal").all() and effect["Ideal"] > 1.1 * effect["Fair"]

# %% [markdown]
# `plot_effects` does this for every predictor, the most important first. Each dot is a *partial
# residual* ([Larsen and McCleary 1972](../docs/references.md#larsen-and-mccleary-1972)): a real
# stone's price, adjusted as if it were typical in all other respects. If the shape is right, the
# dots scatter evenly about the effect.

# %%
result.plot_effects()

# %% tags=["prose"]
odd = X["table"].idxmax()
Markdown(f"""
Read the vertical axes, for they differ. Weight moves the price by tens of thousands of dollars,
clarity and colour by thousands, and the cut by hundreds. For `depth` and `table` a level line fits
inside the band, so the data show no effect of either once the grades are known. The band is for the
effect and not for single stones; [chapter 12](12_after_averaging.ipynb) says where it comes from.

One dot stands alone. Stone {odd} has a `table` of {X["table"][odd]:.0f}, and the next largest is
{X["table"].drop(odd).max():.0f}. It is not flagged, because a predictor with no effect cannot spoil
a prediction. Flags find wrong *fits*, and you still have to look at the data.
""")

# %% tags=["claim"]
from mtma.extensions.effects import effects

tables = {each.name: each.table for each in effects(result)}
assert np.allclose(tables["cut"]["effect"], effect) and odd not in result.outliers
ranges = [np.ptp(tables[name]["effect"]) for name in ("carat", "clarity", "color", "cut")]
assert ranges[0] > 10_000 > ranges[1] > ranges[2] > 1000 > ranges[3] > 100
assert all(tables[name]["lower"].max() < tables[name]["upper"].min() for name in ("depth", "table"))

# %% [markdown]
# ## Predicting with an interval
#
# A 90% prediction interval should hold the price of nine new stones in ten. The simplest recipe
# adds the 5% and 95% quantiles of the held-out errors, $q_{0.05}$ and $q_{0.95}$, to the prediction
# $\hat z$, and transforms back:
#
# $$
# \big[\, f^{-1}(\hat z + q_{0.05}),\; f^{-1}(\hat z + q_{0.95}) \,\big].
# $$
#
# Quantiles survive any increasing transformation, so this is as valid in dollars as on the fitted
# scale. On the line it is the prediction give or take so many dollars. In logarithms it is give or
# take so many per cent. We try both, and `predict_interval`, on stones that took no part in the
# fit: each fifth of the table in turn, with the shape chosen afresh from the rest.


# %%
def recipe(X, z, new):
    quantiles = np.quantile(z - held_out(X, z), [0.05, 0.95])
    return mtma.fit(X, z).predict(new).to_numpy()[:, None] + quantiles


def intervals(old, new):
    logged = predictors["log"]
    return {
        "by hand, in dollars": recipe(X[old], y[old], X[new]),
        "by hand, in logarithms": np.exp(recipe(logged[old], np.log(y[old]), logged[new])),
        "predict_interval": mtma.fit(X[old], y[old], shape="auto").predict_interval(X[new]),
    }


# %%
folds, bounds = rng.permutation(len(y)) % 5, {}
for fold in range(5):
    for name, pair in intervals(folds != fold, folds == fold).items():
        bounds.setdefault(name, np.empty((len(y), 2)))[folds == fold] = pair

inside = pd.DataFrame({name: y.between(*pair.T) for name, pair in bounds.items()})
thirds = inside.groupby(pd.qcut(result.fitted, 3, ["cheap", "middling", "dear"]))
coverage = 100 * thirds.mean()

# %%
plots.dots(
    coverage,
    errors=200 * thirds.sem(),
    reference=90,
    xlabel="prices inside their 90% interval, %",
    alt="Coverage in the cheap, middling and dear thirds. The interval in dollars covers nearly "
    "all cheap stones and too few dear ones. That of predict_interval stays nearest 90 per cent.",
)

# %% tags=["prose"]
dollars, logs, library = coverage
width = {name: np.diff(pair).mean() for name, pair in bounds.items()}
Markdown(f"""
The bars are two standard errors. Over all stones the interval in dollars covers
{100 * inside[dollars].mean():.0f}%, which sounds right. But it covers
{coverage[dollars]["cheap"]:.0f}% of the cheap third and {coverage[dollars]["dear"]:.0f}% of the
dear third: it is right on average, and wrong for most buyers. In logarithms the thirds run from
{coverage[logs].min():.0f}% to {coverage[logs].max():.0f}%, so the spread is still not quite even.
`predict_interval` therefore measures each error against
[the spread at its own fitted value](../mtma/extensions/funnel.py). Its thirds run from
{coverage[library].min():.0f}% to {coverage[library].max():.0f}%, and its mean width is
{width[library]:,.0f} dollars against the line's {width[dollars]:,.0f}.
""")

# %% tags=["claim"]
assert (abs(inside.mean() - 0.9) < 0.025).all() and width[library] < 0.7 * width[dollars]
assert coverage[dollars]["dear"] < 82 and coverage[dollars]["cheap"] > 98
off = abs(coverage - 90).max()
assert off[library] < 4 < off[logs] < off[dollars]

# %% [markdown]
# Here are three stones, typical but for their weight.

# %%
stones = pd.concat([typical.assign(carat=carat) for carat in (0.5, 1, 4)]).set_axis([0.5, 1, 4])
offers = result.predict_interval(stones).assign(prediction=result.predict(stones))
offers.round(-1).astype(int).join(result.outside(stones)).rename_axis(columns="carat")

# %% tags=["prose"]
curved = mtma.fit(X, y, shape="log-curve")
rival = curved.predict(stones)
Markdown(f"""
The interval grows with the price. The third stone is heavier than any in the table, and `outside`
says so. Take that seriously. Name the shape `"log-curve"`, and the weight gets a curve in place of
its logarithm. That fits the table nearly as well, and prices the second stone at
{round(rival[1], -1):,.0f} dollars, much as we do. But it prices the third at
{round(rival[4], -3):,.0f}, far outside our interval. An interval assumes that the shape goes on,
which no row can confirm.
""")

# %% tags=["claim"]
assert abs(curved.fitted - y).mean() < 1.25 * abs(result.fitted - y).mean()
assert rival.between(offers["lower"], offers["upper"]).tolist() == [True, True, False]
assert result.outside(stones).tolist() == ["", "", "carat"]
assert (offers["upper"] - offers["lower"]).is_monotonic_increasing

# %% [markdown]
# ## A median does not add up
#
# Quantiles survive a transformation, but means do not. If the errors in logarithms are symmetric,
# half the prices lie above $e^{\hat z}$, so *a prediction that is transformed back is a median*.
# The mean is higher, since doubling a price adds more than halving it takes away. For normal errors
# with standard deviation $\sigma$,
#
# $$
# \mathrm{E}\, e^{z + \varepsilon} = e^{z}\, e^{\sigma^2 / 2}.
# $$
#
# So the predictions for a whole stock add up to only $e^{-\sigma^2/2}$ of its value. We check that
# on made-up prices with more and more noise, ten for each of our weights.


# %%
def shares(sigma):
    carat = np.tile(X["carat"], 10)
    price = 4000 * carat**1.8 * np.exp(rng.normal(0, sigma, carat.size))
    fitted = mtma.fit(carat[:, None], price, shape="log-log").fitted
    return {
        "prices below their prediction": np.mean(price < fitted),
        "predicted total / true total": fitted.sum() / price.sum(),
        "exp(−σ²/2)": np.exp(-(sigma**2) / 2),
    }


sigmas = [0.1, 0.25, 0.5, 0.75, 1, 1.25]
by_sigma = pd.DataFrame(map(shares, sigmas), sigmas)

# %%
plots.lines(
    by_sigma,
    xlabel="σ, the standard deviation of the errors in logarithms",
    ylabel="share",
    alt="As the noise grows, half the prices stay below their prediction, while the predicted "
    "total falls from the whole true total to under half of it, along the formula's curve.",
)

# %% tags=["prose"]
by_weight = mtma.fit(X[["carat"]], y, shape="log-log")
short = [100 * (1 - fit.fitted.sum() / y.sum()) for fit in (result, by_weight, line)]
Markdown(f"""
At every $\\sigma$ the prediction splits the prices in half, as a median should. The total follows
the formula down, and at $\\sigma = 1$ it is
{100 * (1 - by_sigma["predicted total / true total"][1]):.0f}% short. More rows would not help.

Our real fit has $\\sigma = {result.scale:.2f}$, so its total is only {short[0]:.1f}% short. From
the weight alone, $\\sigma$ is {by_weight.scale:.2f} and the total {short[1]:.1f}% short. (The line
is {short[2]:.0f}% short, for another reason: it disowned the dear stones.) To price one stone, the
median serves well. To value a stock, correct it as in exercise 11.2.
""")

# %% tags=["claim"]
below, total, formula = by_sigma.to_numpy().T
assert np.allclose(below, 0.5, atol=0.015) and np.allclose(total, formula, rtol=0.08)
assert 0 < short[0] < 1.5 < short[1] < short[2]

# %% [markdown]
# ## The report
#
# One command takes a file through all these steps, and writes a page for a reader who is no
# statistician:
#
# ```text
# mtma report stock.csv --response price \
#     --shape auto --out stock
# ```
#
# We play a dealer with 200 of the stones, their weights and grades, and three slipped decimal
# points. `cli.main` is that same command, called from Python. It writes to a temporary folder here;
# name a folder of your own to keep the page.

# %%
stock = diamonds.data.drop(columns=["depth", "table"]).head(200)
wrong = np.sort(rng.choice(stock.index, 3, replace=False))
stock.loc[wrong, "price"] *= [10, 0.1, 10]

with TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
    file, out = Path(folder, "stock.csv"), Path(folder, "stock")
    stock.to_csv(file, index=False)
    cli.main(["report", str(file), "--response=price", "--shape=auto", f"--out={out}", "--quiet"])
    to_check = pd.read_csv(out / "flagged_rows.csv", index_col="line")

assert set(wrong + 1) <= set(to_check.index)  # line 1 of the file is the header
to_check[["observed", "fitted", "standardised_residual"]].round(1)

# %% [markdown]
# This is `flagged_rows.csv`, one of the tables beside `report.html`. It has our three slips, by
# their lines in the dealer's file, and each fitted price suggests what was meant. A row that is
# only just past the cutoff may simply be a bargain. [The manual](../docs/report.md) describes the
# rest of the report.
#
# For a table of your own, go in the same order:
#
# 1. Fit, and ask what the flagged rows have in common.
# 2. Read the checks. If the fit bends or fans out, choose a shape before you blame a row.
# 3. Look up the rows that are still flagged, at their source.
# 4. Draw the effects, and look at the dots as well as the lines.
# 5. Predict with intervals, inside the range of the data. Correct any total.

# %% tags=["claim"]
assert np.allclose(to_check.loc[wrong + 1, "observed"], stock.loc[wrong, "price"])
assert np.allclose(to_check.loc[wrong + 1, "fitted"], y[wrong], rtol=0.8)

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 11.1: twice the weight
#
# `loglog` below has logarithms on both sides. From its `params` alone, find the factor by which the
# price rises when the weight doubles and all else is held. Is one stone of two carats worth more
# than two stones of one?

# %% tags=["starter"]
loglog = mtma.fit(X, y, shape="log-log")
factor = None  # a number

# %% tags=["solution"]
factor = 2 ** loglog.params["log(carat)"]
print(f"{factor:.2f}")

# %% [markdown] tags=["solution"]
# Doubling adds $b \log 2$ to the logarithm of the price, and so multiplies the price by $2^b$,
# whatever it was. The slope $b$ is an *elasticity*: 1% more weight costs about $b$% more. It is
# well above 1, so the single stone is worth far more than the pair.

# %% tags=["claim", "solution"]
assert factor > 3

# %% tags=["check"]
one, two = (loglog.predict(typical.assign(carat=carat)).item() for carat in (1, 2))
check(factor, two / one, "What does doubling add to log(carat)?", rtol=0.005)

# %% [markdown] tags=["exercise"]
# ### Exercise 11.2: mend the total
#
# These prices have errors that are uniform in logarithms, so the normal formula does not apply.
# From `noisy.observed` and `noisy.fitted`, estimate the factor $\mathrm{E}\,e^\varepsilon$ that
# turns a median into a mean, without assuming any distribution.

# %% tags=["starter"]
many = pd.DataFrame({"carat": np.tile(X["carat"], 20)})
prices = 4000 * many["carat"] ** 1.8 * np.exp(rng.uniform(-2.5, 2.5, len(many)))
noisy = mtma.fit(many, prices, shape="log-log")
smear = None  # a number

# %% tags=["solution"]
smear = (noisy.observed / noisy.fitted).mean()
print(f"factor {smear:.2f}; share of the total {smear * noisy.fitted.sum() / prices.sum():.2f}")

# %% [markdown] tags=["solution"]
# Each ratio is $e^{e_i}$, for a residual $e_i$ in logarithms, so their mean estimates the factor.
# This is the *smearing estimate* of [Duan (1983)](../docs/references.md#duan-1983). One factor
# serves all rows only if the errors are alike throughout. And it is a mean, so it is not robust:
# correct the real mistakes first.

# %% tags=["check"]
check(smear, np.sinh(2.5) / 2.5, "Write a residual in logarithms as a ratio.", rtol=0.05)

# %% [markdown] tags=["exercise"]
# ### Exercise 11.3: fail a check without changing a number
#
# Reorder the rows so that the `log-log` fit fails a check. Do its coefficients change? Should you
# worry?

# %% tags=["starter"]
order = None  # the row labels, in your order

# %% tags=["solution"]
order = diamonds.data.sort_values(["carat", "price"]).index
again = mtma.fit(X.loc[order], y[order], shape="log-log")
assert np.allclose(again.params, loglog.params, atol=1e-5)
print(again.checks.loc["dependence", "message"])

# %% [markdown] tags=["solution"]
# Only the check of dependence reads the order. A catalogue sorted by weight and then by price puts
# stones with like errors side by side, and the fit is the same as before. So this alarm is
# harmless. It would matter if the order were that of time, or of dealers: exercise 12.3 shows what
# real dependence does.


# %% tags=["check"]
def fails(order):
    fit = mtma.fit(X.loc[order], y[order], shape="log-log")
    return sorted(order) == list(y.index) and not fit.checks["passed"].all()


check(order, fails, "Keep every row. Which check looks at neighbours?")

# %% [markdown] tags=["exercise"]
# ### Exercise 11.4: break the assumption that rows are not chosen by their price
#
# One shop lists only the stones under 2,000 dollars, and another only those under 0.65 carats. Each
# keeps about half the table. Fit `log-log` on the weight alone to each shop's share of the
# prices below, whose true slope is 1.8. Which shop misleads you, and why?

# %% tags=["starter"]
market = 4000 * many["carat"] ** 1.8 * np.exp(rng.normal(0, 0.4, len(many)))
shops = [market < 2000, many["carat"] < 0.65]
slopes = None  # a pair, in the order of the shops

# %% tags=["solution"]
fits = [mtma.fit(many[kept], market[kept], shape="log-log") for kept in shops]
slopes = [fit.params["log(carat)"] for fit in fits]
print(np.round(slopes, 2))

# %% [markdown] tags=["solution"]
# Choosing rows by a predictor leaves the errors as they were, and the slope stays right. Choosing
# by the response does not. A heavy stone gets into the cheap shop only if its error is negative, so
# the line flattens. No row is an outlier, and no robust method can bring back the rows that are
# missing. Ask how a table was collected. The dearest of all 53,940 diamonds costs 18,823 dollars
# although the heaviest weighs five carats, so our own table may have such a ceiling.

# %% tags=["claim", "solution"]
assert slopes[0] < 1.5 and abs(slopes[1] - 1.8) < 0.06
assert all(0.45 < kept.mean() < 0.55 for kept in shops)

# %% tags=["check"]
plain = [stats.linregress(np.log(many["carat"][k]), np.log(market[k])).slope for k in shops]
check(slopes, plain, "Fit each shop's rows, and read the slope of log(carat).", atol=0.06)
