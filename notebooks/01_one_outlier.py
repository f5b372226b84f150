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
# # 1. One outlier
#
# A five-minute tour of what one wrong number does to least squares, to model selection and to model
# averaging, and of the remedy that the rest of the book explains.
#
# **Aims.** After this chapter you can say why averaging many least squares fits is no protection
# against an outlier, and you can fit a robust average in one line.
#
# **Prerequisites.** Least squares regression, and a little pandas.

# %% tags=["parameters"]
seed = 0

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown

import mtma
from mtma import plots
from mtma.publish.selfcheck import check

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Thirty rows and a mistake
#
# We make up the data, so that we know the truth. There are four predictors. The first matters a
# lot, the second less, the third hardly, and the fourth not at all:
#
# $$
# y = 2 + x_1 + 0.5\,x_2 + 0.1\,x_3 + \varepsilon,
# $$
#
# where the error $\varepsilon$ is standard normal. We draw 30 rows to learn from, and many more to
# test predictions on. Then we make one mistake: in the row with the largest $x_1$, the response is
# written down 30 too low.


# %%
def draw(n):
    X = pd.DataFrame(rng.uniform(-3, 3, (n, 4)), columns=["x1", "x2", "x3", "x4"])
    return X, 2 + X @ [1, 0.5, 0.1, 0] + rng.normal(size=n)


X, y = draw(30)
X_new, y_new = draw(5000)

row = X["x1"].idxmax()
y_bad = y - 30 * (y.index == row)
versions = {"as measured": y, "with the mistake": y_bad}

# %% [markdown]
# ## It tilts least squares
#
# Begin with a straight line in $x_1$ alone. We fit it by least squares, and also by the loss of
# [Huber (1964)](../docs/references.md#huber-1964), which squares small residuals as usual but lets
# large ones count only in proportion to their size.

# %%
design = np.column_stack([np.ones(30), X["x1"]])
losses = {"least squares": mtma.losses.Square(), "Huber": mtma.losses.Huber()}


def fitted_lines(response):
    lines = {name: design @ loss.fit(design, response).coef[0] for name, loss in losses.items()}
    return pd.DataFrame(lines, index=X["x1"]).sort_index()


# %%
plots.scatter(
    {name: X.assign(y=response) for name, response in versions.items()},
    "x1",
    "y",
    fits={name: fitted_lines(response) for name, response in versions.items()},
    highlight=[row],
    highlight_label="the spoiled row",
    alt="Two scatter plots of y against x1. As measured, the least squares and Huber lines agree. "
    "With one point moved far down, the least squares line tilts and the Huber line hardly moves.",
)

# %% tags=["prose"]
before, after = (np.polyfit(X["x1"], response, 1)[0] for response in versions.values())
held, still = (losses["Huber"].fit(design, response).coef[0, 1] for response in versions.values())
Markdown(f"""
On the left the two lines nearly coincide. On the right, 29 of the 30 points are where they were,
yet the least squares slope has gone from {before:.2f} to {after:.2f}. A residual of 30 costs as
much, once squared, as 900 residuals of 1, so the line gives up on the other rows to get a little
nearer to this one. Huber's slope only goes from {held:.2f} to {still:.2f}.
""")

# %% [markdown]
# Move the slider to make the mistake smaller or larger. At what size does Huber's line stop moving?


# %%
def with_mistake(size):
    response = y - size * (y.index == row)
    return plots.scatter(
        X.assign(y=response),
        "x1",
        "y",
        fits=fitted_lines(response),
        highlight=[row],
        highlight_label="the spoiled row",
        alt=f"The least squares and Huber lines when one response is {size} too low.",
    )


def slopes_at(size):
    return [loss.fit(design, y - size * (y.index == row)).coef[0, 1] for loss in losses.values()]


# %%
plots.slider(
    with_mistake,
    [0, 1, 2, 4, 6, 10, 15, 20, 25, 30],
    label="Size of the mistake",
    start=15,
    caption=lambda size: "Slopes: least squares {:.2f}, Huber {:.2f}.".format(*slopes_at(size)),
)

# %% [markdown]
# The least squares line follows the point all the way, by the same amount for each unit that it
# falls. Huber's line follows it for the first few units, and then stays where it is.

# %% tags=["claim"]
square, huber = np.transpose([slopes_at(size) for size in [0, 10, 20, 30]])
assert np.allclose(np.diff(square), np.diff(square)[0]) and square[1] < square[0]
assert huber[1] < huber[0] and np.ptp(huber[1:]) < 1e-4
if seed == 0:
    assert abs(before - held) < 0.1 and abs(still - held) < abs(after - before) / 10

# %% [markdown]
# ## It changes which model is chosen
#
# A real analyst does not know which predictors matter. Four predictors give 15 *candidate models*,
# one for each non-empty subset. The classical way to choose is the $C_p$ of
# [Mallows (1973)](../docs/references.md#mallows-1973): take the candidate with the smallest
#
# $$
# \text{residual sum of squares} + 2\hat\sigma^2 k,
# $$
#
# where $k$ counts its coefficients and $\hat\sigma^2$ is the error variance, estimated from the
# model with every predictor. So each coefficient has a price, $2\hat\sigma^2$, and must earn it by
# improving the fit. We score a set of coefficients by its mean absolute error on the new rows. Even
# the true ones err by 0.80, because nobody can predict $\varepsilon$. The code asks `mtma` for
# `MMA`, the method of the next section, only because its result lists every candidate's fit and
# score.


# %%
def error(params):
    return np.abs(y_new.to_numpy() - params.iloc[0] - X_new.to_numpy() @ params.iloc[1:]).mean()


def choose_by_cp(result):
    return result.candidate_params.loc[result.candidates["criterion"].idxmin()]


mma = {name: mtma.fit(X, response, method="MMA") for name, response in versions.items()}
chosen = {name: choose_by_cp(result) for name, result in mma.items()}
pd.DataFrame(
    {name: {"Cp chooses": c.name, "error": f"{error(c):.2f}"} for name, c in chosen.items()}
)

# %% tags=["prose"]
largest = np.column_stack([np.ones(30), X])
prices = [2 * np.linalg.lstsq(largest, response)[1][0] / 25 for response in versions.values()]
Markdown(f"""
With the mistake, the error of the chosen model goes from {error(chosen["as measured"]):.2f} to
{error(chosen["with the mistake"]):.2f}. The outlier does harm twice. It bends every candidate's
fit, as it bent the line. It also inflates the estimated variance, and so raises the price of a
coefficient from {prices[0]:.1f} to {prices[1]:.1f}. At that price, predictors that really matter no
longer pay their way.
""")

# %% tags=["claim"]
assert abs(error(pd.Series([2, 1, 0.5, 0.1, 0])) - 0.80) < 0.04  # five standard errors
assert prices[1] > 5 * prices[0]
assert len(mma["as measured"].weights) == 15
if seed == 0:
    assert (chosen["as measured"][["x1", "x2"]] != 0).all()
    assert (chosen["with the mistake"][["x1", "x2"]] == 0).any()

# %% [markdown]
# ## Averaging is no cure
#
# Why stake everything on one candidate? *Model averaging* gives each a weight, with the weights
# summing to 1, and predicts with the weighted mean of their predictions. The Mallows model
# averaging of [Hansen (2007)](../docs/references.md#hansen-2007), `MMA`, chooses the weights by the
# same trade between fit and price as $C_p$. It is good insurance against picking the wrong model.
# But all 15 fits saw the same wrong number, and an average cannot cancel an error that its members
# share.
#
# The proposal of [Wang and Zou (2019)](../docs/references.md#wang-and-zou-2019), the subject of
# this book, is to keep the averaging and replace the square, in the fits and in the choice of
# weights alike. With Huber's loss the method is called `MA_H`. Here are the averaged coefficients
# of both methods, from the data with the mistake.

# %%
robust = mtma.fit(X, y_bad, method="MA_H")

truth = pd.Series([2, 1, 0.5, 0.1, 0], index=robust.params.index)
estimates = {"truth": truth, "MMA": mma["with the mistake"].params, "MA_H": robust.params}

# %%
plots.dots(
    pd.DataFrame(estimates),
    xlabel="coefficient, fitted with the mistake",
    reference=0,
    alt="The five true coefficients beside those of MMA and MA_H. MA_H lies close to the truth, "
    "while MMA is far from it for the intercept and the strong predictors.",
)

# %% tags=["prose"]
Markdown(f"""
`MA_H` stays near the truth, and `MMA` does not. On the new rows `MMA` errs by
{error(mma["with the mistake"].params):.2f} and `MA_H` by {error(robust.params):.2f}. Had there been
no mistake, `MMA` would have erred by {error(mma["as measured"].params):.2f}.
""")

# %% tags=["claim"]
if seed == 0:
    assert (robust.params - truth).abs().sum() < (estimates["MMA"] - truth).abs().sum() / 2

# %% [markdown]
# ## How wrong can the number be?
#
# One sample is an anecdote, and we put the mistake where it would hurt. So we repeat the experiment
# on 100 new samples, spoil a row at random, and vary the size of the mistake. We also add `MA_R`,
# which is this project's extension and not the paper's: it finds the rows that do not fit the rest
# and sets them aside before averaging.


# %%
def errors(X, y):
    fits = {method: mtma.fit(X, y, method) for method in ["MMA", "MA_H", "MA_R"]}
    averages = {method: error(result.params) for method, result in fits.items()}
    return {"Cp": error(choose_by_cp(fits["MMA"])), **averages}


runs = pd.DataFrame(
    {"size": size, **errors(X_s, y_s - size * (y_s.index == 0))}
    for X_s, y_s in [draw(30) for _ in range(100)]
    for size in [0, 5, 10, 20, 30]
)
mean_error = runs.groupby("size").mean()

# %% tags=["readme"]
plots.lines(
    mean_error,
    errors=runs.groupby("size").sem(),
    labels={
        "Cp": "Cp: select, least squares",
        "MMA": "MMA: average, least squares",
        "MA_H": "MA_H: average, Huber's loss",
        "MA_R": "MA_R: average, outliers set aside",
    },
    xlabel="size of one mistake in 30 rows (error standard deviations)",
    ylabel="error on new rows",
    alt="Prediction error against the size of a single mistake. The errors of Cp and MMA climb "
    "steadily as the mistake grows, while those of MA_H and MA_R stay almost flat.",
)

# %% tags=["prose"]
rise = 100 * (mean_error / mean_error.loc[0, "MMA"] - 1)
Markdown(f"""
The bars are one standard error. Take `MMA` on clean data, at the far left, as the yardstick. With a
mistake of 30, selection by $C_p$ errs {rise.loc[30, "Cp"]:.0f}% more than that, and averaging
{rise.loc[30, "MMA"]:.0f}% more: averaging softens the blow, but both curves keep climbing. The two
flat curves almost coincide. `MA_H` levels off at {rise.loc[30, "MA_H"]:.1f}% above the yardstick
and `MA_R` at {rise.loc[30, "MA_R"]:.1f}%. The premium for this insurance is what they lose when
nothing is wrong: {rise.loc[0, "MA_H"]:.1f}% and {rise.loc[0, "MA_R"]:.1f}%.
""")

# %% tags=["claim"]
assert mean_error.loc[30, "Cp"] > mean_error.loc[30, "MMA"]
assert (mean_error[["Cp", "MMA"]].diff().iloc[1:] > 0).all(axis=None)
assert (rise["MA_H"] - rise["MA_R"]).abs().max() < 3
assert (mean_error.loc[30] - mean_error.loc[10])[["MA_H", "MA_R"]].abs().max() < 0.01

# %% [markdown]
# ## On your own data
#
# With no method named, `mtma.fit` uses `MA_R`. Nobody has told it which row we spoiled.

# %%
result = mtma.fit(X, y_bad)
print("spoiled:", row, " flagged:", result.outliers.tolist())
result.params.round(2).to_frame().T + 0.0

# %% [markdown]
# A flagged row is a reason to go back to the records, not proof of a mistake. It may be the most
# interesting observation that you have.
#
# ## The paper, and this book
#
# By "the paper" we always mean the preprint,
# [Wang and Zou (2019)](../docs/references.md#wang-and-zou-2019). It later appeared in *Biometrics*,
# with two more authors ([Wang and others 2024](../docs/references.md#wang-and-others-2024)). **This
# book follows the preprint, and we have not read the journal version.** What we say of misprints,
# proofs and tables is about the preprint alone. The [references](../docs/references.md) list our
# other sources.
#
# This tour is the case that the paper makes in its section 1. The rest of the book earns what we
# took on trust. [Chapter 2](02_losses.ipynb) explains the losses and
# [chapter 3](03_selection_to_averaging.ipynb) the averaging. Chapters [4](04_fixed_design.ipynb)
# and [5](05_random_design.ipynb) join the two, which raises the paper's real question: what is the
# right price of a coefficient when the loss is not a square? Chapters 6 to 8 rerun the paper's
# comparisons, [chapter 9](09_what_reproduces.ipynb) says which of its numbers hold, and
# [chapter 10](10_beyond_the_paper.ipynb) shows where its methods fail.
# [Chapter 11](11_a_real_table.ipynb) takes a real table from start to finish, and
# [chapter 12](12_after_averaging.ipynb) asks what may be concluded after averaging.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 1.1: predict the damage
#
# The least squares slope of $y$ on one predictor $x$ is
# $\sum_i (x_i - \bar x)\,y_i / \sum_i (x_i - \bar x)^2$. Without fitting anything, work out by how
# much our mistake changed the slope on $x_1$. In which row would it have done the least harm?

# %% tags=["starter"]
change = None  # the slope with the mistake, minus the slope without it

# %% tags=["solution"]
centred = X["x1"] - X["x1"].mean()
change = -30 * centred[row] / (centred**2).sum()
print(f"{change:.2f}")

# %% [markdown] tags=["solution"]
# The slope is linear in $y$, so adding $\delta$ to $y_j$ adds
# $\delta\,(x_j - \bar x) / \sum_i (x_i - \bar x)^2$ to it. Nothing bounds this: twice the mistake
# does twice the damage. A row with $x_j$ near $\bar x$ leaves the slope almost alone, though it
# still moves the whole line by $\delta / n$.

# %% tags=["check"]
slopes = [np.polyfit(X["x1"], response, 1)[0] for response in (y, y_bad)]
check(change, slopes[1] - slopes[0], "Only one term of the numerator changes. Mind its sign.")

# %% [markdown] tags=["exercise"]
# ### Exercise 1.2: a far worse mistake
#
# Make the same response 3,000 too low instead of 30, and fit `MMA` and `MA_H` again. Before you run
# it, guess the error of each on the new rows.

# %% tags=["starter"]
worse_mma, worse_huber = None, None  # two results of mtma.fit

# %% tags=["solution"]
y_worse = y - 3000 * (y.index == row)
worse_mma, worse_huber = (mtma.fit(X, y_worse, method) for method in ["MMA", "MA_H"])
print(f"MMA {error(worse_mma.params):.2f}, MA_H {error(worse_huber.params):.2f}")

# %% [markdown] tags=["solution"]
# The error of `MMA` grows roughly in step with the mistake. That of `MA_H` is what it was. Once a
# residual is large, Huber's loss takes notice only of its sign, so 30 and 3,000 are the same to it.

# %% tags=["check"]
check(
    (worse_mma, worse_huber),
    lambda fits: (
        [(r.method, round((r.fitted + r.residuals - y)[row])) for r in fits]
        == [("MMA", -3000), ("MA_H", -3000)]
    ),
    "Start from y, not from y_bad, and pass the name of the method.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 1.3: a mistake in a predictor
#
# So far we have assumed that mistakes fall in the response. Break that: keep `y` as measured, and
# add 30 to $x_1$ in the same row. Compare the errors of `MMA`, `MA_H` and `MA_R`. Does Huber's loss
# still protect you?

# %% tags=["starter"]
X_bad = None  # a copy of X with the mistake

# %% tags=["solution"]
X_bad = X.copy()
X_bad.loc[row, "x1"] += 30
pd.DataFrame([errors(X_bad, y)], index=["error"]).round(2)

# %% [markdown] tags=["solution"]
# It does not. A row far out along $x_1$ sits at the end of a long lever: a small change of slope
# brings the fit to it, so it never has the large residual that Huber's loss would discount. `MA_R`
# starts from a fit that such *leverage points* cannot capture.
# [Chapter 10](10_beyond_the_paper.ipynb) takes this up.

# %% tags=["check"]
check(
    X_bad,
    lambda bad: np.isclose((bad - X).loc[row, "x1"], 30) and (bad != X).sum().sum() == 1,
    "Change one entry, in a copy of X.",
)

# %% tags=["claim", "solution"]
assert np.isclose(error(worse_huber.params), error(robust.params), atol=0.005)
assert error(worse_mma.params) > 20 * error(mma["with the mistake"].params)
if seed == 0:
    assert errors(X_bad, y)["MA_H"] > 1.5 * errors(X_bad, y)["MA_R"]
