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
# # 8. The data examples
#
# The paper's four data sets, with our errors beside the published ones, and the discovery that one
# of its tables belongs to other data than its caption says. This is the paper's section 6. Unlike a
# simulation, it has no random draws, so here a reproduction can be asked to match digit for digit.
#
# **Aims.** After this chapter you can compare methods by their delete-one errors, recompute the
# paper's data tables, and judge how much a ranking on twenty rows can tell you.
#
# **Prerequisites.** The methods of [chapter 4](04_fixed_design.ipynb),
# [chapter 5](05_random_design.ipynb) and [chapter 6](06_rivals.ipynb). Their names are enough to
# follow the tables.

# %% tags=["parameters"]
seed = 0

# %%
from itertools import pairwise

import numpy as np
import pandas as pd
from IPython.display import Markdown

import mtma
from mtma import plots
from mtma.comparison import held_out_errors
from mtma.publish.selfcheck import check
from mtma.study import data_tables, ledger, published

rng = np.random.default_rng(seed)
hbk, stack, cement, fitness = map(mtma.datasets.load, ["hbk", "stackloss", "cement", "fitness"])
paper = published.data_tables().drop(columns="captioned_as")

# %% [markdown]
# ## Delete-one errors
#
# With real data we do not know the true coefficients, and cannot draw a fresh test sample. So each
# row takes a turn as the test. We delete it, run the whole method on the other rows, and predict
# it. The whole method means the fits *and* the choice of weights: a row that had helped to choose
# the weights would be predicted too well.
#
# Outliers need a decision. The paper supposes that we know which rows they are, and that the
# methods do not. They stay in every training set, where they can do harm, but nobody is asked to
# predict them. If $T$ is the set of the other rows, and $\hat y_{-i}$ the prediction made without
# row $i$, the *absolute prediction error* is
#
# $$
# \mathrm{APE} = \frac{1}{|T|} \sum_{i \in T} |y_i - \hat y_{-i}|.
# $$
#
# This is the cross-validation of [Stone (1974)](../docs/references.md#stone-1974). It is a short
# loop, and `mtma.compare` does the same.


# %%
def delete_one(data, method, rows):
    errors = pd.Series(index=rows, dtype=float)
    for i in rows:
        result = mtma.fit(data.X.drop(i), data.y.drop(i), method)
        errors[i] = data.y[i] - np.asarray(result.predict(data.X.loc[[i]]))[0]
    return errors


by_hand = delete_one(stack, "MA_Hc", range(1, 21)).abs().mean()
assert np.isclose(by_hand, mtma.compare(stack.X, stack.y, "MA_Hc", outliers=[21]).error["MA_Hc"])
print(f"ours {by_hand:.4f}, published {paper.loc[7, 'MA_Hc']:.4f}")

# %% tags=["claim"]
assert abs(by_hand - paper.loc[7, "MA_Hc"]) < 0.00005

# %% [markdown]
# All four decimals agree. That is less of a surprise than it looks. Where the paper's text and its
# numbers differ, the earlier chapters follow the numbers, and it is these tables that told us how.
# [Chapter 9](09_what_reproduces.ipynb#from-the-text-alone) shows how few entries the text alone
# gives.
#
# Now we compute every method on every data set, which takes a few seconds.
# [Chapter 7](07_simulations.ipynb#the-four-tables) lists the ten methods, with their sources.
# `data_tables.compute` adds three estimators that are not methods of the paper, because we infer
# that three of its columns hold them. [Chapter 9](09_what_reproduces.ipynb) has the evidence.
#
# - The column `MA_A` holds the absolute-loss fit of the largest model, with no averaging.
# - The columns `MCp` and `HCp` hold those methods after their coefficients have been copied out of
#   a working table, and rounded to two decimals.
#
# In the tables below, *ours* is the method as the earlier chapters define it, and *inferred* is
# what we infer was computed in its place. The *gap* is from the published value to the inferred one
# where there is one, and otherwise to ours.

# %%
ours = data_tables.compute()["error"]


def beside(number, name):
    table = pd.DataFrame({"published": paper.loc[number], "ours": ours[name][paper.columns]})
    table["inferred"] = pd.Series({m: ours[name, other] for m, other in ledger.STAND_INS.items()})
    table["gap"] = table["inferred"].fillna(table["ours"]) - table["published"]
    return table


def show(table):
    return table.map(lambda value: "" if np.isnan(value) else f"{round(value, 4) + 0.0:.4f}")


def missed(table):
    return list(table.index[~table["gap"].between(-0.0005, 0.0005)])


# %% [markdown]
# ## Artificial data: Table 5
#
# The paper's section 6.1 has two examples with outliers. The first, in section 6.1.1, is `hbk`: 75
# rows and three predictors that
# [Hawkins, Bradu and Kass (1984)](../docs/references.md#hawkins-and-others-1984) constructed to
# defeat outlier diagnostics. The first 14 rows are the outliers.

# %%
plots.scatter(
    hbk.data,
    "x2",
    "y",
    highlight=hbk.outliers,
    alt="The response against the second predictor. Sixty-one rows form a small cloud near the "
    "origin. Ten ringed rows lie far to the right and high up, and four far to the right and low.",
)

# %% [markdown]
# The 61 ordinary rows form a small, flat cloud. All 14 outliers lie far out in the predictors, so
# they have high leverage. Ten of them also have a response near 10. The other four have an ordinary
# response, and continue the flat trend of the cloud. Ten outvote four, so a fit is drawn to the
# upper group, and the four harmless rows are the ones left with large residuals.

# %% tags=["claim"]
assert len(hbk.y) == 75 and hbk.outliers == tuple(range(1, 15))
assert (hbk.X.loc[:14].min() > 2 * hbk.X.loc[15:].max()).all()
assert hbk.y.loc[1:10].between(9, 11).all() and hbk.y.loc[11:].abs().max() < 1.5
residuals = mtma.fit(hbk.X, hbk.y, "MA_H").residuals.abs()
assert set(residuals.nlargest(4).index) == {11, 12, 13, 14}

# %%
table_5 = beside(5, "hbk")
show(table_5)

# %% tags=["prose"]
constant = (hbk.y - [hbk.y.drop(i).median() for i in hbk.y.index]).loc[15:].abs().mean()
Markdown(f"""
Nine of the ten entries are met within 0.0005. The tenth is `WCp`, whose equations have several
roots, as chapter 6 showed. The paper does not say how it chose among them, and our rule does a
little better than its figure.

`WCp` is the best of the ten in both versions. It is the only one that can give a row no weight at
all. The others cap the pull of a large residual, and that is no help when the outliers have drawn
the fit to themselves and have small residuals. For a sense of scale, ignoring the predictors and
predicting each row by the median of the others gives {constant:.4f}. That beats all but `WCp`.
""")

# %% tags=["claim"]
assert missed(table_5) == ["WCp"] and table_5.loc["WCp", "gap"] < 0
assert table_5["published"].idxmin() == table_5["ours"].idxmin() == "WCp"
assert constant < table_5[["published", "ours"]].drop("WCp").min().min()

# %% [markdown]
# ## Stack loss: Table 6 and Table 7
#
# The example of section 6.1.2 is 21 days in the life of a plant that turns ammonia into nitric
# acid. The response, stack loss, measures the ammonia that escapes. The predictors are the air
# flow, the temperature of the cooling water, and the concentration of the acid. The data are from
# [Brownlee (1965)](../docs/references.md#brownlee-1965), and
# [Andrews (1974)](../docs/references.md#andrews-1974) used them to show a robust fit. The paper
# prints them as its Table 6. Following [Hawkins (1980)](../docs/references.md#hawkins-1980), it
# counts row 21 as the one outlier.

# %%
stack.data.astype(int)

# %%
table_7 = beside(7, "stackloss")
show(table_7)

# %% tags=["prose"]
Markdown(f"""
Eight entries are met. `WCp` differs again, and `MA_Ac` is off by {table_7.loc["MA_Ac", "gap"]:.3f}.
Its criterion is a linear programme, which we solve exactly, and chapter 9 shows that a solver which
stops just short of the minimum could move the error by that much.

Look at the first line. The published `MA_A`, {table_7.loc["MA_A", "published"]:.2f}, is the best
figure in the table by a wide margin. It matches the error of one absolute-loss fit with all three
predictors. Averaging by the criterion of `MA_A` gives {table_7.loc["MA_A", "ours"]:.2f}. So we
infer that on these data the winner does no averaging and no selecting at all.
""")

# %% tags=["claim"]
assert missed(table_7) == ["MA_Ac", "WCp"]
assert table_7["published"].idxmin() == "MA_A" and ours["stackloss", "L1"] < table_7["ours"].min()

# %% [markdown]
# ## Cement: Table 8 and Table 9
#
# In section 6.2 the paper turns to Hald's cement data, its Table 8. The response is the heat given
# off by 13 mixtures as they set, and the predictors are the percentages of four ingredients. There
# are no outliers. The difficulty is that the percentages add up to nearly 100, so that any one of
# them is almost determined by the other three. The measurements are those of
# [Woods, Steinour and Starke (1932)](../docs/references.md#woods-and-others-1932), made known by
# [Hald's textbook](../docs/references.md#hald-1957).

# %%
cement.data.assign(total=cement.X.sum(axis=1))

# %% [markdown]
# Here is the paper's Table 9, beside what we get from these 13 rows.

# %%
on_cement = beside(9, "cement")
show(on_cement)

# %% [markdown]
# Not one entry is met. That includes `MMA`, which is only least squares and a quadratic programme,
# and which matched in both tables so far. When every method misses, it is time to doubt the data
# rather than the methods.
#
# There is a clue in the published numbers themselves. Let us draw Table 9 against Table 7, one
# point for each method.

# %% tags=["claim"]
assert len(missed(on_cement)) == 10

# %%
plots.scatter(
    pd.DataFrame({"Table 7": paper.loc[7], "Table 9": paper.loc[9]}),
    "Table 7",
    "Table 9",
    diagonal=True,
    xlabel="published error on stack loss (Table 7)",
    ylabel="published error in Table 9",
    alt="Ten points, one for each method. Nearly all lie on a straight line that runs parallel to "
    "the diagonal and a little above it.",
)

# %% tags=["prose"]
excess = paper.loc[9] - paper.loc[7]
Markdown(f"""
The line drawn is where the two tables would be equal. The points run parallel to it, with
correlation {paper.loc[7].corr(paper.loc[9]):.2f}. Most methods err by about {excess.median():.2f}
more in Table 9 than in Table 7. A cement works and an acid plant have no reason to agree so well.
What would add much the same amount to every method's mean error? One more row, which they all
predict badly.

Suppose that Table 9 is the mean over 21 rows, of which Table 7 covers 20. Then 21 times the one,
less 20 times the other, is the error on the extra row. We can compare that with our own errors on
row 21 of stack loss, the outlier, for the five methods that meet Table 7 with no stand-in.
""")

# %%
exact = ["MS_A", "MA_H", "MA_Hc", "MS_H", "MMA"]
extra_row = pd.DataFrame(
    {
        "implied by the two tables": (21 * paper.loc[9] - 20 * paper.loc[7])[exact],
        "our error on row 21": [abs(delete_one(stack, method, [21])[21]) for method in exact],
    }
)
extra_row.round(2)

# %% [markdown]
# They agree, method by method. So we run the stack loss data once more, and this time predict every
# row.

# %% tags=["claim"]
assert np.allclose(*extra_row.to_numpy().T, atol=0.01)
assert exact == list(table_7.index[(table_7["ours"] - table_7["published"]).abs() <= 0.0005])
assert paper.loc[7].corr(paper.loc[9]) > 0.95 and (abs(excess - excess.median()) < 0.05).sum() > 5

# %%
table_9 = beside(9, data_tables.EVERY_ROW)
show(table_9)

# %% [markdown]
# The same eight entries are met as in Table 7, and the same two are not. We conclude that Table 9
# is the stack loss data with all 21 rows predicted. We infer that the list of outliers was emptied
# for the cement example, which has none, while the data stayed as they were. It is an easy slip to
# make, and it leaves the other tables untouched.
#
# ### The true cement row
#
# It follows that the errors on the cement data, in the column *ours* further up, are a new result.
# The paper concludes from Table 9 that all its methods beat `MMA` when the predictors are highly
# correlated. Here are the two rows together.

# %% tags=["claim"]
assert missed(table_9) == missed(table_7)

# %%
plots.dots(
    {
        "published as Table 9": on_cement[["published"]].set_axis(["error"], axis=1),
        "on the cement data": on_cement[["ours"]].set_axis(["error"], axis=1),
    },
    xlabel="mean absolute delete-one error",
    alt="Errors of the ten methods. In the published table the absolute-loss methods are the best. "
    "On the cement data they are the worst, and MMA is the best.",
)

# %% tags=["prose"]
true_row = on_cement["ours"]
Markdown(f"""
The picture changes entirely. On the cement data `MMA` is the best of the ten, at
{true_row["MMA"]:.4f}. The two Huber averages come next, at {true_row["MA_Hc"]:.2f} and
{true_row["MA_H"]:.2f}, and the three absolute-loss methods come last. This is what chapter 2 leads
us to expect of data without outliers, and it agrees with the paper's own advice to use `MMA` on
such data. Another of its findings holds here too: each average beats selection by the same loss.
""")

# %% tags=["claim"]
ranking = list(true_row.sort_values().index)
assert ranking[:3] == ["MMA", "MA_Hc", "MA_H"] and set(ranking[-3:]) == {"MA_A", "MA_Ac", "MS_A"}
assert true_row[["MA_A", "MA_Ac"]].max() < true_row["MS_A"]
assert true_row[["MA_H", "MA_Hc"]].max() < true_row["MS_H"]
assert set(paper.loc[9].nsmallest(3).index) == {"MA_A", "MA_Ac", "MS_A"}

# %% [markdown]
# ## Aerobic fitness: Table 10
#
# The last example, in section 6.3, predicts the oxygen intake of 31 people from their age, their
# weight, their time over a mile and a half, and three pulse rates. Row 10 is treated as the
# outlier, after [Agostinelli (2002b)](../docs/references.md#agostinelli-2002b). The data are an
# example in the [SAS/STAT User's Guide](../docs/references.md#sas-1990). Several versions
# circulate, and we use the one that meets this table. Six predictors make 63 candidates, twice as
# many as there are rows.

# %%
table_10 = beside(10, "fitness")
show(table_10)

# %% tags=["prose"]
Markdown(f"""
Two published entries leap out. The response runs from {fitness.y.min():.0f} to
{fitness.y.max():.0f}, so a mean error of {paper.loc[10, "HCp"]:.0f} is more than twice its whole
range. No reasonable choice among fitted models could do so badly, and computed as defined, `MCp`
and `HCp` err by {table_10.loc["MCp", "ours"]:.2f} and {table_10.loc["HCp", "ours"]:.2f}. They
are still the last two of the ten, but they are no disaster.

Yet the column *inferred* has both published figures to the last digit. We infer that the working
table from which the coefficients were copied had a fault, which only shows with five or more
predictors: the chosen model can inherit a coefficient from a model that was thrown out. A stray
coefficient on a pulse of 170 ruins a prediction. Chapter 9 builds that table by hand, and lists
the three things that we had to suppose to get this match.

`WCp` matches this time, under two readings that no other entry confirms. Three entries are
missed narrowly, by less than one per cent: `MA_A`, `MA_Ac` and `MA_H`. The search over 63 weights
may be to blame, and chapter 9 weighs the evidence.
""")

# %% tags=["claim"]
assert missed(table_10) == ["MA_A", "MA_Ac", "MA_H"]
assert (table_10["gap"] / table_10["published"]).abs().max() < 0.01
assert table_10.loc[["MCp", "HCp"], "gap"].abs().max() < 0.00005
assert paper.loc[10, "HCp"] > 2 * np.ptp(fitness.y)
assert set(table_10["ours"].nlargest(2).index) == {"MCp", "HCp"}

# %% [markdown]
# ## How much does a ranking mean?
#
# For each data set the paper states two rankings, one around the Huber methods and one around the
# absolute-loss ones. We write them with the best first, and without the steps that repeat. Then we
# look for the steps that fail: in the paper's own figures, and in ours on the data of the caption.

# %%
rankings = {
    5: ["WCp > MA_Hc > MA_H > MS_H > MMA > MCp HCp", "WCp > MA_A > MA_Ac > MS_A > MMA"],
    7: ["MA_Hc > MA_H > MCp HCp MMA > MS_H > WCp", "MA_A > MS_A > MA_Ac > MCp HCp MMA > WCp"],
    9: ["MA_H > MA_Hc > MCp HCp MMA > WCp > MS_H", "MA_A > MS_A > MA_Ac > MCp HCp MMA"],
    10: ["MA_Hc > MS_H > MA_H > MMA > WCp > MCp HCp", "MS_A > MA_A > MA_Ac > MMA"],
}


def failures(number, errors):
    steps = [step for chain in rankings[number] for step in pairwise(chain.split(" > "))]
    failed = [(a, b) for a, b in steps if errors[a.split()].max() >= errors[b.split()].min()]
    return "; ".join(f"{a} > {b}" for a, b in failed) or "none"


for number, table in {5: table_5, 7: table_7, 9: on_cement, 10: table_10}.items():
    print(f"Table {number}")
    for column in ["published", "ours"]:
        print(f"  {column}: {failures(number, table[column])}")

# %% [markdown]
# The stated rankings follow the published figures, except that under Table 9 the text has `MA_H`
# and `MA_Hc` the wrong way round. In our figures, the rankings of Table 5 hold in full. Those of
# Table 7 and Table 10 fail only at steps that involve `MA_A` or `WCp`. Table 9 fares worst.
#
# But each figure is a mean over a few dozen rows at most, and other rows would have given another.
# To see by how much, we take each method's absolute error less that of `MMA`, row by row. Pairing
# in this way removes what the methods share, namely that some rows are hard for all of them. Then
# we draw the mean difference, with two standard errors on either side.

# %% tags=["claim"]
assert [failures(t, paper.loc[t]) for t in rankings] == ["none", "none", "MA_H > MA_Hc", "none"]
assert failures(5, table_5["ours"]) == "none"
assert failures(7, table_7["ours"]) == "MS_H > WCp; MA_A > MS_A"
assert failures(10, table_10["ours"]) == "MA_A > MA_Ac"
assert failures(9, on_cement["ours"]).count(">") > failures(7, table_7["ours"]).count(">")

# %%
differences = {}
for data in (hbk, stack, cement, fitness):
    design = mtma.fit(data.X, data.y, "MMA").design
    size = held_out_errors(design, outliers=data.outliers).errors.abs()
    differences[data.name] = size.drop(columns="MMA").sub(size["MMA"], axis=0)

# %%
plots.dots(
    {name: 100 * table.mean() / ours[name, "MMA"] for name, table in differences.items()},
    errors={name: 200 * table.sem() / ours[name, "MMA"] for name, table in differences.items()},
    reference=0,
    xlabel="error above that of MMA (%), with two standard errors",
    alt="For four data sets, each method's error less that of MMA. Most of the error bars cross "
    "zero, and nearly all overlap one another.",
)

# %% tags=["prose"]
ratio = pd.DataFrame({name: table.mean() / table.sem() for name, table in differences.items()})
close = differences["stackloss"]["MA_H"] - differences["stackloss"]["MA_Hc"]
Markdown(f"""
A dot to the left of the line is a method that beat `MMA`. Of the {ratio.size} bars,
{(ratio < -2).sum().sum()} lie wholly to the left and {(ratio > 2).sum().sum()} wholly to the right,
nearly all of those on the cement data. The other bars cross the line. Nor are neighbours in a
ranking easy to tell apart. On stack loss, where the paper puts `MA_Hc` ahead of `MA_H`, the
difference is {close.mean():.3f}, with a standard error of {close.sem():.3f}.

These standard errors are only a guide, because the training sets overlap and so the rows' errors
are not independent. But the lesson is safe. Small data sets show that a method works, and can
reveal a large difference. To rank methods that are close takes the thousands of samples of
[chapter 7](07_simulations.ipynb).
""")

# %% tags=["claim"]
assert (ratio.abs() < 2).sum().sum() > ratio.size / 2
assert (ratio["cement"] > 2).sum() >= 0.75 * (ratio > 2).sum().sum() > 0
assert abs(close.mean()) < 2 * close.sem()

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 8.1: delete-one errors without deleting
#
# For least squares with a fixed set of predictors there is a short cut. The error on a deleted row
# is its ordinary residual divided by $1 - h_i$, where $h_i$ is its leverage. Use this to find the
# mean absolute delete-one error of the largest model on the cement data, from a single fit. Did
# averaging help?

# %% tags=["starter"]
design = np.column_stack([np.ones(13), cement.X])
largest_error = None  # your answer

# %% tags=["solution"]
hat = design @ np.linalg.pinv(design)
largest_error = np.mean(np.abs(cement.y - hat @ cement.y) / (1 - np.diag(hat)))
print(f"largest model {largest_error:.2f}, MMA {ours['cement', 'MMA']:.2f}")

# %% [markdown] tags=["solution"]
# It helped a little. The short cut does not extend to `MMA`, because deleting a row also changes
# the weights. That is why this chapter refits everything for every row.

# %% tags=["claim", "solution"]
assert 0 < largest_error - ours["cement", "MMA"] < 0.3

# %% tags=["check"]
check(
    largest_error,
    mtma.compare(cement.X, cement.y, "MMA", candidates=[list(cement.X)]).error["MMA"],
    "Divide each residual by one minus its leverage before you average.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.2: break the assumption that we know the outliers
#
# The paper treats only row 21 of stack loss as an outlier. Rows 1, 3 and 4 are also far from the
# absolute-loss fit. Leave all four out of the scoring, though not out of the training. By what
# factor does the error of `MMA` then exceed that of `MA_Ac`? Compare with the factor in Table 7.

# %% tags=["starter"]
factor = None  # your answer

# %% tags=["solution"]
four = mtma.compare(stack.X, stack.y, ["MMA", "MA_Ac"], outliers=[1, 3, 4, 21])["error"]
factor = four["MMA"] / four["MA_Ac"]
print(f"{factor:.2f}, against {ours['stackloss', 'MMA'] / ours['stackloss', 'MA_Ac']:.2f}")

# %% [markdown] tags=["solution"]
# The robust method's lead grows, although no prediction has changed. We have stopped scoring the
# rows that it chose to ignore. If the outliers are identified by a robust fit, and robust methods
# are then scored on the remaining rows, the argument is partly circular. A simulation escapes this,
# since there we know which rows were spoiled.

# %% tags=["claim", "solution"]
assert factor > ours["stackloss", "MMA"] / ours["stackloss", "MA_Ac"] > 1
largest_l1 = mtma.fit(stack.X, stack.y, "MS_A", candidates=[list(stack.X)])
assert set(largest_l1.residuals.abs().nlargest(4).index) == {1, 3, 4, 21}

# %% tags=["check"]
scored = [2, *range(5, 21)]
sizes = [delete_one(stack, method, scored).abs().mean() for method in ["MMA", "MA_Ac"]]
check(factor, sizes[0] / sizes[1], "Keep the four rows in the data, and name them as outliers.")

# %% [markdown] tags=["exercise"]
# ### Exercise 8.3: spoil the cement
#
# `MMA` won on the cement data because they are clean. Below, one response has had its decimal point
# misplaced. Treat that row as the outlier, and compute the delete-one errors of `MMA` and `MA_Ac`.

# %% tags=["starter"]
row = int(rng.integers(1, 14))
spoiled = cement.y.mask(cement.y.index == row, cement.y / 10)
spoiled_errors = None  # your answer: [MMA's, MA_Ac's]

# %% tags=["solution"]
table = mtma.compare(cement.X, spoiled, ["MMA", "MA_Ac"], outliers=[row])
spoiled_errors = table["error"].tolist()
table[["error", "se"]].round(2)

# %% [markdown] tags=["solution"]
# In the book's draw, one slip multiplies the error of `MMA` several times over, while that of
# `MA_Ac` does not rise at all. The methods that came last on the clean data were paying for
# insurance, and here it pays out. Try other values of `row`, and see whether the cover always
# holds.

# %% tags=["claim", "solution"]
if seed == 0:
    assert spoiled_errors[0] > 3 * ours["cement", "MMA"]
    assert spoiled_errors[1] <= ours["cement", "MA_Ac"]

# %% tags=["check"]
copy = mtma.datasets.Dataset("spoiled", cement.data.assign(heat=spoiled), (row,), "")
others = spoiled.index.drop(row)
check(
    spoiled_errors,
    [delete_one(copy, method, others).abs().mean() for method in ["MMA", "MA_Ac"]],
    "The spoiled row trains the methods, but is not predicted.",
)
