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
# # 9. What reproduces
#
# An account of all 600 numbers that the paper reports, and of each place where its text, its
# numbers and this project differ. Most of the numbers reproduce, but with readings that the text
# does not give, and that we chose because they fit. A few we could not reach.
#
# The authors' code is not public. Whatever this chapter says about what they computed is *inferred*
# from agreement with their tables. Gaps of this kind are common in papers, and we could find these
# only because the authors printed every result to four decimals. It is all about
# [the preprint](../docs/references.md#wang-and-zou-2019). We have not read
# [the journal's version](../docs/references.md#wang-and-others-2024), which may differ.
#
# The book computes the evidence below, here or in `make reproduce`. The exceptions are marked
# **Outside the book**. They are earlier or longer runs, most of them in R, which `make` does not
# repeat.
#
# **Aims.** After this chapter you can decide whether two simulations agree, test a guess about how
# a number was computed, and say which of the paper's results you can rely on.
#
# **Prerequisites.** [Chapter 6](06_rivals.ipynb), [chapter 7](07_simulations.ipynb) and
# [chapter 8](08_data_examples.ipynb).

# %% tags=["parameters"]
seed = 0

# %%
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, stats

import mtma
from mtma import methods, plots, rivals
from mtma.criteria import FixedDesign
from mtma.losses import Absolute, Huber
from mtma.publish.selfcheck import check
from mtma.study import Scenario, causes, data_tables, ledger, published, simulate, text_alone
from mtma.study.readings import DEPARTURES, GAPS

rng = np.random.default_rng(seed)
paper = published.data_tables()

# %% [markdown]
# ## The ledger
#
# We need a rule for when two numbers agree, and it must be fixed before the full study is run. The
# 40 results on real data involve no random sample, so we ask for agreement within 0.0005.
#
# The other 560 are means of 500 random samples, and the paper's samples were not ours. If our mean
# has standard error $s$, then so, nearly, has theirs. The two are independent, so their difference
# has standard error $\sqrt{2}\,s$. They agree if
#
# $$
# z = \frac{\text{ours} - \text{published}}{\sqrt{2}\,s}
# $$
#
# lies between $-3$ and $3$. Each result then gets the first verdict that applies.
#
# | Verdict | Meaning |
# | --- | --- |
# | exact | On real data, the method as this book defines it agrees. |
# | within Monte Carlo error | In a simulation, the method as this book defines it agrees. |
# | explained | We can name a cause, and computing with that cause gives agreement. |
# | not reproduced | None of these. A likely story without a computed number is not enough. |
#
# The column `MA_A` is never given the first two verdicts, for a reason that we come to below. The
# whole ledger is the file [`ledger.csv`](../data/derived/ledger.csv). Here are its totals, for the
# ten methods whose sources [chapter 7](07_simulations.ipynb#the-four-tables) gives.

# %%
lines = ledger.load()
simulated = lines.query("table <= 4")
z = (simulated["ours"] - simulated["published"]) / (np.sqrt(2) * simulated["se"])
assert len(lines) == 600 and np.allclose(z, simulated["z"], atol=0.01)

totals = pd.crosstab(lines["method"], lines["verdict"], margins=True, margins_name="all")
totals.loc[[*methods.PAPER, "all"], list(ledger.VERDICTS)]

# %% tags=["prose"]
count = ledger.counts(lines)
Markdown(f"""
Of the 600, {count[ledger.EXACT] + count[ledger.WITHIN]} agree with the methods as this book defines
them, and {count[ledger.EXPLAINED]} more once a cause is allowed for. Most of those are in the
columns `MA_A`, `MCp` and `HCp`; the others are in Table 9. That leaves
{count[ledger.NOT_REPRODUCED]}, more than half of them in the column `WCp`.

Mind the words *as this book defines them*. Those definitions were in part fitted to the paper's
tables, and we shall [take them away again](#from-the-text-alone).
""")

# %% tags=["claim"]
explained = lines.query("verdict == 'explained'")
assert explained["method"].isin(["MA_A", "MCp", "HCp"]).mean() > 0.5
assert set(explained.query("method not in ['MA_A', 'MCp', 'HCp']")["table"]) == {9}
assert totals.loc["WCp", ledger.NOT_REPRODUCED] > count[ledger.NOT_REPRODUCED] / 2

# %% [markdown]
# A count can hide a bias. If we and the authors computed the same thing, the values of $z$ should
# look like draws from a standard normal law. The first panel has the six methods built on the
# absolute, Huber and square losses. The second has two of the rivals.

# %%
six = ["MA_Ac", "MS_A", "MA_H", "MA_Hc", "MS_H", "MMA"]
z_six, z_cp = z[simulated["method"].isin(six)], z[simulated["method"].isin(["MCp", "HCp"])]
grid = np.linspace(-4, 4, 101)

# %%
plots.histograms(
    {"six methods": z_six.to_frame("z"), "MCp and HCp": z_cp.to_frame("z")},
    curves=pd.DataFrame({"standard normal": stats.norm.pdf(grid)}, index=grid),
    xlabel="z: ours less the published, in standard errors",
    bins=24,
    alt="Two histograms of z with the standard normal curve. That of the six methods follows the "
    "curve. That of MCp and HCp has a long tail to the left.",
)

# %% tags=["prose"]
Markdown(f"""
On the left the mean is {z_six.mean():.2f} and the standard deviation {z_six.std():.2f}, much as
chance would have it. On the right there is a long tail: in some rows the published errors of `MCp`
and `HCp` are well above ours. We shall find out why. The next table counts the entries that agree.
The rows *set apart* are those in which trial runs had already shown a gap: $R^2 = 0.9$ for `MCp`
and `HCp`, and the hard case of Table 3 for `WCp`.
""")

# %%
ledger.agreement(lines).round(3)

# %% [markdown]
# If chance were all, more than 99% would agree. The first line is like that. The second is not,
# because `MCp` and `HCp` also miss in ten entries at $R^2 = 0.7$. The cause that we find below
# accounts for all ten, and leaves only two misses of `WCp` in the third line.

# %% tags=["claim"]
groups = ledger.agreement(lines)
assert groups["share"].iloc[1] < 0.95 and groups["share"].iloc[0] > 0.99
ten = simulated.query("method in ['MCp', 'HCp'] and r2 == 0.7 and abs(z) > 3")
assert len(ten) == 10 and (ten["z_under_cause"].abs() <= 3).all()
assert groups.eval("entries - agree").iloc[[2, -1]].tolist() == [2, 0]
assert abs(z_six.mean()) < 0.4 and 0.8 < z_six.std() < 1.2 and z_cp.min() < -6

# %% [markdown]
# ## Where we follow the numbers
#
# In some places the paper's text describes one reasonable method and its numbers match another.
# There `mtma` follows the numbers, and we call its choice a *reading*. The data tables of
# [chapter 8](08_data_examples.ipynb) are a sharp test, because a wrong reading is unlikely to get
# four decimals right. To try one we write it as a *rule*, which takes a design, a response and the
# candidates and returns coefficients, and compute its delete-one error.


# %%
def training_sets(name):
    data = mtma.datasets.load(name)
    p = data.X.shape[1]
    subsets = [s for size in range(1, p + 1) for s in combinations(range(p), size)]
    masks = np.array([[True] + [j in s for j in range(p)] for s in subsets])
    for row, s in enumerate(data_tables.samples(name), start=1):
        if row not in data.outliers:
            yield np.insert(s.X, 0, 1, axis=1), s.y, masks, np.append(1, s.X_test), s.y_test[0]


def error(rule, name="stackloss"):
    return np.mean(
        [abs(y0 - x0 @ rule(X, y, masks)) for X, y, masks, x0, y0 in training_sets(name)]
    )


# %% [markdown]
# **The Huber fits.** By (2.2) and (3.9), a candidate minimises Huber's loss with the threshold
# 1.345 in the units of the response. The alternative is Proposal 2 of
# [Huber (1964)](../docs/references.md#huber-1964), which estimates a scale along with the
# coefficients ([chapter 2](02_losses.ipynb#scale)). We try both inside `MA_Hc`.


# %%
def unscaled_fits(X, y, masks):
    coef = np.zeros(masks.shape)
    for theta, mask in zip(coef, masks, strict=True):
        for _ in range(150):
            weighted = X[:, mask].T / np.maximum(np.abs(y - X @ theta), 1.345)
            theta[mask] = np.linalg.solve(weighted @ X[:, mask], weighted @ y)
    return coef


def huber_average(X, y, masks, text):
    coef = unscaled_fits(X, y, masks) if text else Huber().fit(X, y, masks).coef
    E = y[:, None] - X @ coef.T
    return methods.average_fixed_design(Huber(), E, masks.sum(axis=1), E[:, -1]).weights @ coef


# %% [markdown]
# **The constant for selection.** In (4.3), the criterion of
# [Burman and Nolan (1995)](../docs/references.md#burman-and-nolan-1995), all candidates share one
# constant $C$, which section 3.1 estimates from the largest model. The alternative estimates it
# afresh from each candidate's own residuals.
#
# **The bandwidth.** The absolute-loss methods need the density of the errors at zero, from the
# kernel of [Epanechnikov (1969)](../docs/references.md#epanechnikov-1969) with half the
# interquartile range as its bandwidth. In most books the bandwidth of that kernel is its
# half-width. In R's function `density` it is the kernel's standard deviation, and the half-width is
# $\sqrt{5}$ times as large.


# %%
def selection(X, y, masks, loss, constant):
    fits = loss.fit(X, y, masks)
    criterion = FixedDesign(loss, fits.residuals, fits.k, constant(fits.residuals))
    return fits.coef[criterion.vertices().argmin()]


def shared(loss):
    return partial(selection, loss=loss, constant=lambda E: loss.constant(E[:, -1]))


def own(loss):
    return partial(selection, loss=loss, constant=loss.constant)


def narrow_constant(E):
    h = stats.iqr(E, axis=0) / 2
    return h / (2 * np.mean(0.75 * np.maximum(1 - (E / h) ** 2, 0), axis=0))


# %% [markdown]
# We try each of them on stack loss, the paper's Table 7.

# %%
narrow = partial(selection, loss=Absolute(), constant=narrow_constant)
trials = {
    "Huber fits": ("MA_Hc", *(partial(huber_average, text=on) for on in (True, False))),
    "constant, Huber": ("MS_H", shared(Huber()), own(Huber())),
    "constant, absolute": ("MS_A", shared(Absolute()), own(Absolute())),
    "bandwidth": ("MS_A", narrow, own(Absolute())),
}
tried = pd.DataFrame(
    [[method, *map(error, rules), paper.loc[7, method]] for method, *rules in trials.values()],
    index=list(trials),
    columns=["method", "as the text", "our reading", "published"],
)
tried.round(4)

# %% [markdown]
# In each line our reading meets the published value and the text's does not.
#
# `WCp`, the weighted Cp of [Agostinelli (2002)](../docs/references.md#agostinelli-2002), has two
# readings more. The text gives its kernel a variance of $0.032\,\sigma^2$, and the default of the R
# package `wle` is 0.031. And its equation (4.6) for the variance takes no degrees of freedom off.
#
# Two smaller points change no number. The derivative of Huber's loss is printed in section 3.2 with
# $2t$ for $|t| \ge c$, where $|t| \le c$ is meant. And the appendices have slips that do not reach
# their results, which [chapter 4](04_fixed_design.ipynb#step-2-the-estimate-is-nearly-linear) mends
# and checks.
#
# **The simulation settings** need three readings. The text gives Setting B the standard deviations
# 0.3, 1 and 2, but Table 4 has 1.5 for the last. Next, 7% of 50 rows is three and a half. And $R^2$
# is defined by the variance of the errors, which could be that of the clean ones or of all. `MMA`
# is quick to simulate, and sensitive to all three.

# %% tags=["claim"]
assert (tried["our reading"] - tried["published"]).abs().max() < 0.0005
assert (tried["as the text"] - tried["published"]).abs().min() > 0.0005

# %%
r2 = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
signal = r2 / (1 - r2) * (0.93 + 0.07 * 25**2)  # its variance, if R² counts the outliers too
case_2 = partial(Scenario, n=100, share=0.07, contamination="wide")
settings = {
    "Setting B, σ = 2": [Scenario(setting="B", n=20, sigma=2)],
    "Setting B, σ = 1.5": [Scenario(setting="B", n=20, sigma=1.5)],
    "Case 3, three outliers": [Scenario(n=50, r2=0.5, share=3 / 50)],
    "Case 3, four outliers": [Scenario(n=50, r2=0.5, share=4 / 50)],
    "Case 2, R² of all errors": [case_2(r2=each) for each in signal / (signal + 1)],
    "Case 2, R² of clean errors": [case_2(r2=each) for each in r2],
}
by_setting = pd.DataFrame(
    {
        name: simulate(rows, "MMA", replications=200, seed=seed, workers=1).errors.mean(0).ravel()
        for name, rows in settings.items()
    }
)
by_setting = by_setting.agg(["mean", "sem"]).T.rename(columns={"sem": "se"})

tables = published.simulation_tables()
rows = [
    "sigma == 1.5 and case == 1",
    "table == 3 and n == 50 and r2 == 0.5 and contamination == 0.07",
    "table == 2 and n == 100 and contamination == 0.07",
]
by_setting["published"] = np.repeat([tables.query(row)["MMA"].mean() for row in rows], 2)
by_setting.round(2)

# %% [markdown]
# The last pair is averaged over the five values of $R^2$. In each pair the second is much the
# nearer. We infer that the table's 1.5 was used, that the number of outliers was rounded up, and
# that $R^2$ is that of the clean errors.

# %% tags=["claim"]
distance = ((by_setting["mean"] - by_setting["published"]).abs() / by_setting["se"]).to_numpy()
if seed == 0:
    assert (distance[::2] > 2 * distance[1::2]).all() and (distance[1::2] < 4).all()

# %% [markdown]
# ## From the text alone
#
# There is a circle in all this. We chose our readings because they meet the data tables, and the
# ledger then counts those tables as reproduced. So what would a reader get who followed the text,
# and never looked at its numbers? These are all our readings of the methods.

# %% tags=["prose"]
listing = [f"| {name} | {each.text} | {each.ours} |" for name, each in (DEPARTURES | GAPS).items()]
Markdown("\n".join(["| Reading | The text | This book |", "| --- | --- | --- |", *listing]))

# %% [markdown]
# The last two fill gaps: without some choice there is nothing to compute. We keep them, which if
# anything flatters the text. [`text_alone`](../mtma/study/text_alone.py) undoes the other six, and
# the ledger holds its 40 results. A tick marks one that agrees with the paper.

# %%
real = lines.query("table > 4").set_index(["table", "method"])
real["holds"] = (real["text_alone"] - real["published"]).abs() <= ledger.TOLERANCE
ticked = real["holds"].map({True: "✓ ", False: ""}) + real["text_alone"].map("{:.4f}".format)
ticked.unstack("table").loc[list(methods.PAPER)].rename_axis(None)

# %% [markdown]
# And here are the entries that the ledger calls exact, with and without the readings.

# %%
exact = real.query("verdict == 'exact'")
shown = exact[["published", "ours", "text_alone"]].round(4)
shown.assign(holds=exact["holds"].map({True: "✓ yes", False: "✗ no"}))

# %% tags=["prose"]
missed_by = (exact["text_alone"] / exact["published"] - 1).abs()[~exact["holds"]]
Markdown(f"""
From the text alone, **{exact["holds"].sum()} of the {len(exact)}** hold, and none of the other
{len(real) - len(exact)} entries is gained. Three of those that hold are `MMA`, which needs no
reading. The fourth is `MS_A` in Table 5, where the readings leave the error as it is. The other
{len(missed_by)} miss by between {missed_by.min():.1%} and {missed_by.max():.0%}.

**Outside the book.** Even the fourth has some luck in it. On those data several absolute-loss fits
have tied solutions. R's `rq` picks those that give the published value, as we do, but SciPy's
solver on standardised columns gave 0.6288.

The misses do not make the readings wrong. A reading fitted to a single number proves little, but
one that meets several numbers on different data is hard to put down to luck. So we undo one
reading at a time, and see which exact entries it takes with it.
""")

# %% tags=["claim"]
assert list(real.index[real["holds"]]) == [(5, "MS_A"), (5, "MMA"), (7, "MMA"), (10, "MMA")]
assert np.isclose(*real.loc[(5, "MS_A"), ["ours", "text_alone"]], atol=1e-6, rtol=0)

# %%
undone = {}
for name, reading in DEPARTURES.items():
    for table, method in exact.index[exact.index.isin(reading.methods, level="method")]:
        found = text_alone.errors(paper["captioned_as"][table], set(DEPARTURES) - {name}, [method])
        undone[name, table, method] = abs(found[method] - paper.loc[table, method])
gaps = pd.Series(undone).rename_axis(["reading", "table", "method"])
lost = gaps[gaps > ledger.TOLERANCE].reset_index(name="gap").groupby("reading", sort=False)
support = lost.agg(entries=("gap", "size"), tables=("table", "nunique"), largest_gap=("gap", "max"))
support.round(4)

# %% [markdown]
# Proposal 2 is the firmest: eight entries on three data sets stand or fall with it. The bandwidth
# also shows on three data sets, and each candidate's own constant on two. Both readings of `WCp`
# rest on one entry, in Table 10, since no reading meets its other three. For the degrees of freedom
# the gap is large. For the smoothing it barely passes our tolerance, so 0.031 is no more than a
# plausible guess. The curvature $2f$ has no line: we took it from the derivation, and not from a
# table.
#
# The simulations are a check on other data, but a blunt one, as exercise 9.3 shows. We have not
# rerun them from the text alone. The ledger's column `reading` names what each entry was computed
# with, and its cause if it needs one. Here is how many need nothing but the text.

# %% tags=["claim"]
assert support.loc["Proposal 2", ["entries", "tables"]].tolist() == [8, 3]
assert support.loc[["bandwidth", "own constant"], "tables"].tolist() == [3, 2]
assert support.loc[["smoothing 0.031", "degrees of freedom"], "entries"].tolist() == [1, 1]
assert support["largest_gap"]["smoothing 0.031"] < 0.001 and "curvature 2f" not in support.index
assert support["largest_gap"]["degrees of freedom"] > 0.3
by_hand = (tried["as the text"] - tried["published"]).abs()
assert np.isclose(by_hand["Huber fits"], gaps["Proposal 2", 7, "MA_Hc"], atol=1e-4)

# %%
ledger.inference(lines)

# %% [markdown]
# ## Where we do not follow the numbers
#
# Three groups of results seem to come from slips in computing. There `mtma` keeps to the method as
# defined, and the ledger computes the slip beside it. One is Table 9, which
# [chapter 8](08_data_examples.ipynb) showed to be the stack loss data. Here are the other two.
#
# ### The column MA_A
#
# The penalty of `MA_A` divides by $R_2$. Section 3.1 has $R_2 = 2f$, which is right, and section
# 3.2 drops the 2, which doubles the penalty
# ([chapter 5](05_random_design.ipynb#estimating-the-prices)). Could that be why our `MA_A` misses
# the published one? We multiply the penalty by several factors, and compare with Table 7.


# %%
def absolute_average(X, y, masks, factor):
    fits = Absolute().fit(X, y, masks)
    E = fits.residuals
    chosen = methods.average_random_design(Absolute(zero=1e-9), E, factor * fits.k, E[:, -1])
    return chosen.weights @ fits.coef


factors = {"doubled, as printed": 2, "as in mtma": 1, "divided by n": 1 / 20, "none": 0}
penalties = {name: error(partial(absolute_average, factor=f)) for name, f in factors.items()}
penalties["largest model alone"] = error(lambda X, y, masks: Absolute().fit(X, y).coef[0])
penalties["published"] = paper.loc[7, "MA_A"]
pd.Series(penalties).rename_axis("penalty").to_frame("error").round(4)

# %% tags=["prose"]
column = simulated.query("method == 'MA_A'")
Markdown(f"""
It is not the missing 2. The published value is what we get with *no* penalty, and that is the
largest model alone. The reason is simple. An average of candidates is itself a linear fit on all
the predictors, so it cannot have a smaller sum of absolute residuals than the largest model, which
minimises that sum. Only the penalty makes averaging worthwhile, so we infer a slip that made it
negligible. One division by $n$ too many comes close, but does not give the figure. We cannot tell
what the slip was.

The simulations agree. The largest model's fit is within three standard errors of the published
column in {(column["z_under_cause"].abs() <= 3).sum()} of the 56 rows, and `MA_A` itself in only
{(column["z"].abs() <= 3).sum()}. This matters in both directions. The paper finds `MA_A` the
weakest of its methods in the simulations, but `MA_A` as defined has a lower error than the
published one in {(column["ours"] < column["published"]).sum()} rows. And it finds `MA_A` the best
on stack loss, where `MA_A` as defined is not.
""")

# %% tags=["claim"]
assert np.isclose(penalties["none"], penalties["largest model alone"])
assert abs(penalties["none"] - penalties["published"]) < 0.0005
assert abs(penalties["doubled, as printed"] - penalties["published"]) > 0.4
assert 0.0005 < abs(penalties["divided by n"] - penalties["published"]) < 0.05
assert np.isclose(
    penalties["as in mtma"], lines.query("table == 7 and method == 'MA_A'")["ours"].item()
)
assert real.loc[7, "published"].idxmin() == "MA_A" != real.loc[7, "ours"].idxmin()
assert tables[["MA_A", "MA_Ac", "MA_H", "MA_Hc"]].mean().idxmax() == "MA_A"

# %% [markdown]
# ### Leftover coefficients in MCp and HCp
#
# `MCp` and `HCp` are the robust Cp of
# [Ronchetti and Staudte (1994)](../docs/references.md#ronchetti-and-staudte-1994). With three
# predictors, their published errors come out exactly once we round the coefficients to two
# decimals. That suggests a source: the routine `RCp`, once part of R's `robust` package, rounds its
# output so. But rounding cannot explain the errors of 30 and 59 in Table 10.
#
# That routine goes through the candidates of each size and keeps the best few in a small table.
# When the table is full, the next candidate is written over the worst. A candidate writes only the
# columns of its own predictors, so the line has to be cleared first. The copy of the routine that
# we read, in version 0.3-19, does clear it. Suppose that the copy behind the paper did not.


# %%
def copied(coef, values, masks, length=7):
    size = masks.sum(axis=1)
    same_size = np.flatnonzero(size == size[values.argmin()])
    table, scores = np.zeros((length, masks.shape[1])), np.full(length, np.inf)
    for m in sorted(same_size, key=lambda m: tuple(masks[m])):
        worst = scores.argmax()
        table[worst, masks[m]], scores[worst] = coef[m, masks[m]], values[m]  # nothing is cleared
    return table[scores.argmin()].round(2)


folds = {"MCp": [], "HCp": []}
for X, y, masks, x0, y0 in training_sets("fitness"):
    for method, found in folds.items():
        cp = rivals.robust_cp(X, y, masks, mallows_type=method == "MCp")
        found.append((cp.fits.coef, cp.values, x0, y0))
        mine = copied(cp.fits.coef, cp.values, masks)
        assert np.array_equal(mine, causes.listed_coefficients(cp.fits.coef, cp.values, masks))

# %%
coef, values, x0, y0 = max(folds["HCp"], key=lambda f: abs(f[3] - f[2] @ copied(*f[:2], masks)))
worst = pd.DataFrame(
    {"chosen model": coef[values.argmin()], "as copied": copied(coef, values, masks)},
    index=["intercept", *data_tables.FITNESS],
)
worst.round(2) + 0.0

# %% tags=["prose"]
Markdown(f"""
This is the worst of the 30 training sets for `HCp`. Where the chosen model has zeros, the copy
holds leftovers from models that were thrown out. The response is {y0:.1f}, the chosen model
predicts {x0 @ worst["chosen model"]:.1f}, and the copy {x0 @ worst["as copied"]:.1f}. We do not
know how long such a table would have been, so we try several lengths.
""")

# %%
by_length = {
    length: {
        method: np.mean([abs(y0 - x0 @ copied(b, v, masks, length)) for b, v, x0, y0 in found])
        for method, found in folds.items()
    }
    for length in [5, 6, 7, 8, 9, 20]
}
by_length = pd.DataFrame(by_length | {"published": paper.loc[10, ["MCp", "HCp"]]}, dtype=float).T
by_length.rename_axis("lines in the table").round(4)

# %% [markdown]
# With seven lines, both figures appear to the last digit. With 20 lines none is reused, and the
# fault vanishes. With three or four predictors no size has more than six candidates, which is why
# the other data tables and Setting B show only the rounding.
#
# This account needs **three departures** from the copy that we read.
#
# 1. The line is not cleared.
# 2. The table has seven lines: the six best models, and one to write on. The routine's default is
#    the five best, which is the line for 6 above.
# 3. `MCp` compares each row's leverage with their mean, as in [chapter 6](06_rivals.ipynb). The
#    routine's default is their median.
#
# **Outside the book.** We ran that routine in R with its clearing line removed. For `HCp` it gave
# 58.9784 with seven lines and 40.84 with six. For `MCp` it gave 30.45 with the median, and 30.126
# with the mean: near the published figure, though not to the last digit. We have seen no copy that
# makes these departures.
#
# We should also be suspicious of a match found by searching. In an earlier search, also outside the
# book, two other ideas failed, and we then tried about 20,000 versions of this one: every order of
# the six predictors, two orders of the candidates and 14 lengths. That is far too few to hit two
# six-digit numbers by chance. Exactly one version matched, and its order of predictors is the one
# in which the paper's text lists them.
#
# The best test of an idea is on numbers that were not used to find it. Setting A has five
# predictors, so the same fault should show there, and grow with the size of the coefficients.

# %% tags=["claim"]
off = (by_length - by_length.loc["published"]).abs().max(axis=1).drop("published")
assert off[7] < 0.00005 and off.drop(7).min() > 1 and round(by_length.loc[6, "HCp"], 2) == 40.84
for b, v, *_ in folds["MCp"] + folds["HCp"]:
    assert np.array_equal(copied(b, v, masks, 20), b[v.argmin()].round(2))

# %%
setting_a = simulated.query("table <= 3 and method in ['MCp', 'HCp']")
names = {"ours": "as defined", "under_cause": "with leftovers", "published": "published"}
curves = {
    f"n = {n}": rows.groupby("r2")[list(names)].mean().rename(columns=names)
    for n, rows in setting_a.groupby("n")
}

# %%
plots.lines(
    curves,
    xlabel="R²",
    ylabel="mean error of MCp and HCp",
    alt="Mean error against R squared, for 50 and 100 rows. The published curve turns sharply "
    "upwards at 0.9. The curve with leftovers follows it; the curve as defined stays below.",
)

# %% tags=["prose"]
Markdown(f"""
Each point averages both methods over the five kinds of contamination. As defined, their error
changes little with $R^2$. The published error turns sharply upwards, and the leftovers follow it at
both sample sizes. Of these {len(setting_a)} entries, {(setting_a["z"].abs() > 3).sum()} are more
than three standard errors from ours, and {(setting_a["z_under_cause"].abs() > 3).sum()} from the
version with leftovers. So the two rivals are better than the paper's tables make them look when the
signal is strong.

Does Setting A also confirm the seven lines? We try three lengths on one of its rows: `HCp` with 50
clean rows and $R^2 = 0.9$.
""")

# %% tags=["claim"]
for curve in curves.values():
    top = curve.loc[0.9]
    assert (
        abs(top["with leftovers"] - top["published"]) < (top["published"] - top["as defined"]) / 3
    )

# %%
strong, five = Scenario(n=50, r2=0.9), np.array([[1, *m] for m in np.ndindex(5 * (2,))][1:], bool)
scores = []
for sample in (strong.replication(seed, number) for number in range(500)):
    cp = rivals.robust_cp(np.insert(sample.X, 0, 1, axis=1), sample.y, five)
    copies = np.array([copied(cp.fits.coef, cp.values, five, length) for length in (6, 7, 8)])
    scores.append(np.abs(sample.y_test - copies @ np.insert(sample.X_test, 0, 1, axis=1).T).mean(1))
lengths = pd.DataFrame(scores, columns=[6, 7, 8]).agg(["mean", "sem"]).T
lengths["published"] = tables.query("table == 1 and n == 50 and r2 == 0.9")["HCp"].item()
lengths["z"] = (lengths["mean"] - lengths["published"]) / (np.sqrt(2) * lengths["sem"])
lengths.rename(columns={"sem": "se"}).rename_axis("lines in the table").round(3)

# %% tags=["prose"]
Markdown(f"""
The nearest is {lengths["z"].abs().idxmin()} lines. A line more or less moves the error by
{-lengths["z"].diff().mean():.1f} standard errors of the comparison, so this is a useful second
witness to the length, though a far less exact one than Table 10.
""")

# %% tags=["claim"]
if seed == 0:
    assert lengths["z"].abs().idxmin() == 7 and abs(lengths["z"][7]) <= 3

# %% [markdown]
# ## What we could not reproduce
#
# These are all the results that are left. The last column is the value under the cause, where the
# ledger has one.

# %%
left = lines[lines["verdict"] == ledger.NOT_REPRODUCED]
shown = left[["table", "method", "contamination", "n", "r2", "published", "ours", "under_cause"]]
digits = {name: shown[name].map("{:.4f}".format, na_action="ignore") for name in list(shown)[-3:]}
shown.assign(**digits).astype(object).fillna("").set_index("table")

# %% tags=["prose"]
block = simulated.query("table == 2 and method == 'MMA' and n == 100 and contamination == 0.15")
Markdown(f"""
**Four entries of Table 2.** The two of `WCp` are just past the limit, in rows where our other
methods also came out high, and may well be chance. The two of `MMA` probably are not. With 15% of
100 rows, ours is above the published value at all five values of $R^2$, by
{100 * (block["ours"].mean() / block["published"].mean() - 1):.0f}% on average, and the five $z$
average {block["z"].mean():.1f}.

**Outside the book.** We ran those five rows with `simulate` at 5,000 samples each, and the stored
study's seed. The gap stayed: the published values lie 1.85 to 4.38 standard errors below ours. In
an earlier run of that size the table's other blocks agreed. With 13 outliers in place of 15, all
five come within 1.8. But we tried 13 only because it would fit, and nothing in the paper suggests
it, so it is an observation and not a cause. It changes no conclusion, since `MMA` is by far the
worst method in those rows either way.
""")

# %% tags=["claim"]
assert sorted(left.query("table == 2")["method"]) == ["MMA", "MMA", "WCp", "WCp"]
assert len(block) == 5 and (block["z"] > 0).all()
for _, row in simulated.groupby(simulated.index // 10):
    row = row.set_index("method")
    if row["table"]["WCp"] == 2 and row["verdict"]["WCp"] == ledger.NOT_REPRODUCED:
        assert 3 < row["z"]["WCp"] < 3.5 and (row["z"].drop("MA_A") > 0).all()
    if row["table"]["MMA"] == 2 and row["verdict"]["MMA"] == ledger.NOT_REPRODUCED:
        errors = row[["ours", "published"]]
        assert (errors.loc["MMA"] > 1.5 * errors.drop("MMA").max()).all(axis=None)

# %% [markdown]
# **`WCp` and its roots.** Chapter 6 showed that in the hard case of Table 3 the published error
# lies between that of our three starts and that of a single start. The start matters on real data
# too. Here are ten runs on each of the first two data sets, with each fit starting from a random
# quarter of the rows, or from eight if that is more.


# %%
def random_start(X, y, masks):
    size = max(len(y) // 4, 8)
    while True:
        try:
            cp = rivals.weighted_cp(X, y, masks, starts=rng.permutation(len(y)) < size)
            return cp.fits.coef[cp.values.argmin()]
        except mtma.errors.UndefinedError:  # the weights collapsed: draw again
            pass


roots = lines.query("method == 'WCp' and table in [5, 7]").set_index("data")[["ours", "published"]]
runs = pd.DataFrame({name: [error(random_start, name) for _ in range(10)] for name in roots.index})
roots.assign(lowest=runs.min(), highest=runs.max()).round(2)

# %% [markdown]
# On stack loss the published value lies within the range of the ten runs. On the artificial data it
# lies between them and ours, as in Table 3, which suggests a search with more than one start.
#
# But a range is a weak test, and there is a sharper one. As in chapter 8, Tables 7 and 9 together
# give the error on row 21 of stack loss alone. Does any start lead to it?

# %% tags=["claim"]
if seed == 0:
    assert runs["stackloss"].min() < roots["published"]["stackloss"] < runs["stackloss"].max()
    assert roots["ours"]["hbk"] < roots["published"]["hbk"] < runs["hbk"].min()

# %%
*_, last = data_tables.samples("stackloss")
X, x0 = np.insert(last.X, 0, 1, axis=1), np.append(1, last.X_test)
masks = next(training_sets("stackloss"))[2]
row_21 = pd.Series([abs(last.y_test[0] - x0 @ random_start(X, last.y, masks)) for _ in range(200)])
implied = 21 * paper.loc[9, "WCp"] - 20 * paper.loc[7, "WCp"]

# %% tags=["prose"]
Markdown(f"""
The two tables imply an error of {implied:.2f}. From 200 random starts we get errors between
{row_21.min():.2f} and {row_21.max():.2f}. But the arithmetic needs the first 20 rows to have had
the same roots in both tables, so this may only mean that the two runs had different random starts.

**Outside the book.** R's `wle` 0.9-91 at its defaults does not give the paper's figures either. It
gave 2.24 in the hard case at $R^2 = 0.5$, where the paper has 1.20, and 0.58 to 0.60 on the
artificial data, where it has 0.51. Asked for two roots, it came nearer. None of 200 seeds gave the
error on row 21. So we think that the authors' search had random starts, and more than one. We
cannot recover them, and we cannot rule out some other difference.
""")

# %% tags=["claim"]
if seed == 0:
    assert (row_21 - implied).abs().min() > 1

# %% [markdown]
# **The optimiser.** The criterion of `MA_Ac` is very flat near its minimum. How far could the error
# move if a solver stopped within 0.002% of the minimum? For each training set, that is another
# linear programme: push the prediction as far as it will go while the criterion stays that low.


# %%
def reach(X, y, masks, x0, y0, slack=2e-5):
    fits, n = Absolute().fit(X, y, masks), len(y)
    E, errors = fits.residuals, y0 - fits.coef @ x0
    lowest = methods.average_fixed_design(Absolute(), E, fits.k, E[:, -1]).value
    # The unknowns are the weights, then the positive and negative parts of the residuals.
    cost = np.append(fits.k * Absolute().constant(E[:, -1]), np.ones(2 * n))
    equal = np.block([[E, -np.eye(n), np.eye(n)], [np.ones(len(masks)), np.zeros(2 * n)]])
    limits = [cost], [lowest * (1 + slack)], equal, np.append(np.zeros(n), 1)
    low, high = (
        sign * optimize.linprog(np.append(sign * errors, np.zeros(2 * n)), *limits).fun
        for sign in (1, -1)
    )
    return max(low, -high, 0), max(-low, high)


flat = lines.query("method == 'MA_Ac' and table in [7, 10]").set_index("data")[
    ["ours", "published"]
]
flat[["lowest", "highest"]] = [
    np.mean([reach(*fold) for fold in training_sets(name)], axis=0) for name in flat.index
]
flat.round(4)

# %% [markdown]
# Both published values lie within reach. That shows that so small a slack would be enough. It does
# not show that a solver did stop there.
#
# **Outside the book.** We gave the criteria to a general-purpose optimiser, R's `Rsolnp`, started
# from equal weights ([the script](../tests/reference/solnp.R) and
# [its results](../tests/reference/solnp.csv)). It gives `MA_H` to the last digit in all four
# tables, Table 10 included, where the criterion has several local minima. It meets `MA_Ac` in
# Tables 7 and 9, but not in 5 and 10. And where it stops depends on the order of the candidates.
# Over [the six orders](../tests/reference/solnp_orders.csv) of the stack loss predictors, its
# `MA_Ac` runs from 2.0564 to 2.0789, and meets Table 7 only in the order of the paper's Table 6.
#
# So an optimiser that stopped short is a good account of `MA_H`, and a possible one of `MA_Ac`. For
# `MA_A` in Table 10 it is only a guess. The ledger counts what `mtma` can recompute, and leaves all
# of them as not reproduced.

# %% tags=["claim"]
assert flat["published"].between(flat["lowest"], flat["highest"]).all()

# %% [markdown]
# ## What to rely on
#
# The paper's central results stand. Its numbers for `MA_H`, `MA_Hc`, `MA_Ac`, `MS_H`, `MS_A` and
# `MMA` nearly all reproduce, and with them the finding that a robust loss protects an average from
# outliers at little cost. But except for `MMA`, they are the numbers of the methods as we read
# them. A program written from the text alone gives related methods, and other numbers.
#
# Set aside the column `MA_A`, the caption of Table 9, and `MCp` and `HCp` where there are five or
# more predictors. The failures of `WCp` are probably failures of a search, though not of one that
# we could repeat. Whether the numbers support each of the paper's rankings is the subject of
# [chapter 7](07_simulations.ipynb).

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 9.1: misses by chance
#
# Suppose that we and the authors had run exactly the same program, with different random numbers.
# How many of the 560 simulation results would you expect to fail our test?

# %% tags=["starter"]
by_chance = None  # your answer

# %% tags=["solution"]
by_chance = 560 * 2 * stats.norm.sf(3)
print(f"{by_chance:.1f}")

# %% [markdown] tags=["solution"]
# One or two. So a perfect reproduction need not have a perfect score, and it would be wrong to try
# new seeds until it did. The seed of the stored study is the paper's number on arXiv.

# %% tags=["check"]
apart = np.ptp(rng.normal(size=(2, 5000, 560)), axis=0) > 3 * np.sqrt(2)
check(by_chance, apart.sum(axis=1).mean(), "A miss can be on either side.", rtol=0.07)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.2: break the assumption of independence
#
# It is tempting to treat the 560 values of $z$ as 560 independent checks. Find the correlation,
# over the 56 rows, between the $z$ of `MA_H` and the $z$ of `MS_H`. Why is it not zero?

# %% tags=["starter"]
correlation = None  # your answer

# %% tags=["solution"]
pair = [simulated.loc[simulated["method"] == name, "z"] for name in ["MA_H", "MS_H"]]
correlation = np.corrcoef(*pair)[0, 1]
print(f"{correlation:.2f}")

# %% [markdown] tags=["solution"]
# Within a row all the methods see the same samples, and most of the noise is in the test errors,
# which they share. So there are nearer 56 independent checks than 560. The expected number of
# misses is unchanged, but they come in clusters: one unlucky row can fail for every method at once.

# %% tags=["claim", "solution"]
assert correlation > 0.8

# %% tags=["check"]
wide = simulated.assign(row=np.arange(560) // 10).pivot(index="row", columns="method", values="z")
check(correlation, wide.corr().loc["MA_H", "MS_H"], "Pair the values by row.", atol=0.005)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.3: would the test notice a wrong method?
#
# Pretend that we had mixed up two methods. Compare our `MA_Hc` with the published `MA_H`, by the
# ledger's rule. In how many of the 56 rows do they agree?

# %% tags=["starter"]
fooled = None  # your answer

# %% tags=["solution"]
wrong = simulated.query("method == 'MA_Hc'")
gap = wrong["ours"].to_numpy() - tables["MA_H"].to_numpy()
fooled = int(np.sum(np.abs(gap) <= 3 * np.sqrt(2) * wrong["se"]))
fooled

# %% [markdown] tags=["solution"]
# In every one. The two methods differ by less than the noise in a mean of 500 samples. Agreement
# within Monte Carlo error shows that nothing is badly wrong, and no more. It is the data tables,
# with their four decimals, that can tell one reading from another.

# %% tags=["claim", "solution"]
assert fooled == 56

# %% tags=["check"]
mine, theirs = (
    simulated[simulated["method"] == name].to_dict("list") for name in ["MA_Hc", "MA_H"]
)
p_values = stats.norm.cdf(theirs["published"], mine["ours"], np.hypot(mine["se"], mine["se"]))
check(
    fooled,
    np.sum(np.abs(stats.norm.ppf(p_values)) <= 3),
    "Use the standard error of the difference.",
)
