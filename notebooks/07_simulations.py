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
# # 7. The simulations
#
# The paper's Tables 1 to 4 beside our own run, and a paired test of every ranking that the paper
# draws from them. Its conclusion is that `MA_H` is the method to prefer. We shall see how much of
# that the evidence supports.
#
# **Aims.** After this chapter you can describe Settings A and B, tell a real difference between two
# methods from Monte Carlo noise, and say which of the paper's rankings hold.
#
# **Prerequisites.** The methods of [chapter 4](04_fixed_design.ipynb),
# [chapter 5](05_random_design.ipynb) and [chapter 6](06_rivals.ipynb), and the standard error of a
# mean.

# %% tags=["parameters"]
seed = 0  # for the illustrations and exercises; the stored study has its own

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import stats

import mtma
from mtma import plots
from mtma.losses import Huber
from mtma.methods import PAPER
from mtma.publish.selfcheck import check
from mtma.study import Scenario, claims, ledger, published, simulate, stored
from mtma.study.paired import Paired

rng = np.random.default_rng(seed)
study, paper, ten = stored.load(), published.simulation_tables(), list(PAPER)
ours, se = study.means, study.standard_errors

# %% [markdown]
# ## The experiment
#
# Section 5 of [the paper](../docs/references.md#wang-and-zou-2019) has two settings, which it
# adapts from [Agostinelli (2002)](../docs/references.md#agostinelli-2002). In **Setting A**, five
# predictors are uniform between $-5$ and $5$. One is strong, one is weak and three are useless:
#
# $$
# y = \nu\,(1 + 0.1\,x_1 + 0.5\,x_4) + \varepsilon.
# $$
#
# The factor $\nu$ sets $R^2$, the share of the variance that the predictors explain. Each predictor
# has variance $100/12$ and a clean error has variance 1. Since $0.1^2 + 0.5^2 = 0.26$, we need
# $\nu^2 \times 0.26 \times 100/12 = R^2/(1 - R^2)$. There are 50 or 100 rows, and the 31 non-empty
# subsets of the predictors are the candidates.
#
# In Case 1 all errors are standard normal. In Case 2, 7% or 15% of them have standard deviation
# 25. In Case 3 that share has mean 30. We infer from the tables that $\nu$ is the same in all
# three, and that the number of outliers is fixed, and rounded up. Here is one sample with 15% of
# outliers, built by hand, in Cases 2 and 3.

# %%
n, r2, outliers = 50, 0.5, range(42, 50)
nu = np.sqrt(r2 / (1 - r2) / (0.26 * 100 / 12))
X, error = rng.uniform(-5, 5, (n, 5)), rng.normal(size=n)
bad = np.isin(range(n), outliers)
cases = {"Case 2": np.where(bad, 25 * error, error), "Case 3": error + 30 * bad}

slopes = nu * np.array([0.1, 0, 0, 0.5, 0])
assert np.allclose(slopes, Scenario(n=n, r2=r2).slopes)

# %%
plots.scatter(
    {case: pd.DataFrame({"x4": X[:, 3], "y": nu + X @ slopes + e}) for case, e in cases.items()},
    "x4",
    "y",
    highlight=outliers,
    alt="The response against the strong predictor. In Case 2 the outliers are scattered above and "
    "below the other rows. In Case 3 they form a band far above them.",
)

# %% [markdown]
# Case 1 is either panel without its ringed rows. The outliers of Case 2 pull both ways, and now and
# then one lands among the clean rows. Those of Case 3 are easy to see, but they all pull the same
# way, which breaks Assumption 2. In neither case is a predictor unusual.
#
# **Setting B** is small: 20 rows, three predictors uniform between $-1$ and $1$, and
# $y = x_1 + x_2 + \varepsilon$. Case I is clean, and in Case II the last response is replaced by
# 10. The errors have standard deviation $\sigma$ = 0.3, 1 or 1.5. (The paper's text says 2 for the
# last. Its table says 1.5, and that fits its numbers.)
#
# Each method is fitted to the sample and scored by its mean absolute error on $n$ new rows, which
# are always *clean*. The mean of that score over 500 samples is the paper's *absolute prediction
# error*, APE. Even the true coefficients score $\sigma\sqrt{2/\pi}$, about $0.80\,\sigma$, so what
# matters is the part above that floor.
#
# The whole study takes minutes, so this chapter reads the run that `make reproduce` stores. Every
# sample has its own seed, and we can redo any one of them.

# %%
row, number = rng.integers(56), rng.integers(500)
sample = study.scenarios[row].replication(study.seed, int(number))
for method in ("MA_H", "MA_Ac", "MMA"):
    predicted = mtma.fit(sample.X, sample.y, method).predict(sample.X_test)
    score = np.abs(sample.y_test - predicted).mean()
    assert np.isclose(score, study.errors[row, number, study.methods.index(method)], atol=1e-5)

# %% [markdown]
# ## The four tables
#
# The columns are the ten methods of chapters 3 to 6.
#
# | Loss | Selects | Averages, fixed design | Averages, random design |
# | --- | --- | --- | --- |
# | absolute | `MS_A` | `MA_Ac` | `MA_A` |
# | Huber | `MS_H` | `MA_Hc` | `MA_H` |
# | square | | `MMA` | |
# | square, with row weights | `WCp`, `MCp`, `HCp` | | |
#
# The four robust averages are the paper's own, on the loss of
# [Huber (1964)](../docs/references.md#huber-1964) or the absolute loss. `MS_A` and `MS_H` are from
# [Burman and Nolan (1995)](../docs/references.md#burman-and-nolan-1995), `MMA` from
# [Hansen (2007)](../docs/references.md#hansen-2007), `WCp` from
# [Agostinelli (2002)](../docs/references.md#agostinelli-2002), and `MCp` and `HCp` from
# [Ronchetti and Staudte (1994)](../docs/references.md#ronchetti-and-staudte-1994).
#
# Each published line has ours beneath it, and the lowest error of each line is underlined. The
# samples differ, so the digits cannot be the same. The sign after our figure is the verdict of
# [chapter 9](09_what_reproduces.ipynb#the-ledger).
#
# | Sign | Verdict | Meaning |
# | --- | --- | --- |
# | ✓ | within Monte Carlo error | The two differ by at most three standard errors. |
# | † | explained | We infer that another estimator was computed, and that one agrees. |
# | ✗ | not reproduced | They differ by more, and we cannot compute why. |
#
# On a narrow screen the tables scroll sideways.

# %% [markdown]
# ### Table 1: Setting A, no outliers

# %%
Paired("table == 1")

# %% tags=["prose"]
clean = paper["table"] == 1
low, high = (se[clean].groupby(paper["n"])[ten].mean().mean(axis=1))[[100, 50]]
Markdown(f"""
Each of our entries has a standard error of about {high:.3f} at 50 rows and {low:.3f} at 100, and
the paper's should have much the same. So the last two digits are noise. With clean errors there is
little to choose: `MMA` averages {ours["MMA"][clean].mean():.3f} over the table, and `MA_H`
{ours["MA_H"][clean].mean():.3f}. Robustness is almost free.
""")

# %% [markdown]
# ### Table 2: Setting A, outliers on both sides

# %%
Paired("table == 2")

# %% [markdown]
# ### Table 3: Setting A, outliers on one side

# %%
Paired("table == 3")

# %% tags=["prose"]
hard = paper.eval("table == 3 and n == 50 and contamination == 0.15")
Markdown(f"""
Now `MMA` is ruined. With 8 of 50 rows raised by 30, its intercept rises by $30 \\times 8/50 = 4.8$,
and its error is {ours["MMA"][hard].mean():.2f}. We shall call those five lines of Table 3 the *hard
case*. Even there `MA_H` errs by only {ours["MA_H"][hard].mean():.2f}. This is the paper's main
point, and it needs no test.
""")

# %% [markdown]
# ### Table 4: Setting B
#
# Compare the two cases at $\sigma = 0.3$: one outlier in 20 rows nearly triples the error of `MMA`,
# and adds less than a tenth to that of any other method.

# %%
Paired("table == 4")

# %% tags=["claim"]
case_i, case_ii = ours.loc[paper.eval("table == 4 and sigma == 0.3"), ten].to_numpy()
rise = pd.Series(case_ii / case_i, ten)
assert 2.8 < rise["MMA"] < 3 and rise.drop("MMA").max() < 1.1

# %% [markdown]
# ### Where the two runs part
#
# A picture compares them faster. We average over the five values of $R^2$ at 50 rows, and leave out
# `MMA`, which would be off the scale. We add `L1`: the largest model fitted by the absolute loss,
# with no averaging at all.

# %%
blocks = {
    "Case 1": paper.eval("table == 1 and n == 50"),
    "Case 2, 15%": paper.eval("table == 2 and n == 50 and contamination == 0.15"),
    "Case 3, 7%": paper.eval("table == 3 and n == 50 and contamination == 0.07"),
    "Case 3, 15%": hard,
}
shown, means, bars = ["L1", *ten[:-1]], {}, {}
for title, rows in blocks.items():
    means[title] = pd.DataFrame({"paper": paper[rows][ten].mean(), "ours": ours[rows].mean()})
    means[title] = means[title].loc[shown]
    bars[title] = pd.DataFrame({"paper": 0, "ours": 2 * np.sqrt((se[rows] ** 2).sum()) / 5})

# %%
plots.dots(
    means,
    errors=bars,
    xlabel="mean absolute error",
    sharex=False,
    alt="Published and recomputed errors of nine methods in four cases. Most pairs of dots nearly "
    "coincide. The published MA_A lies at our L1, and the published WCp is far higher than ours "
    "with 15 per cent of shifted outliers.",
)

# %% [markdown]
# Our bars reach two standard errors either way; the paper gives none. Within a panel all methods
# share their samples, so luck moves a whole set of dots together. Three gaps are more than luck.
#
# - The published `MA_A` lies with our `L1`, and well above the `MA_A` of its own criterion. We
#   infer that the column holds the largest model's fit.
# - The published `MCp` and `HCp` are a little higher than ours, mostly at $R^2 = 0.9$.
# - The published `WCp` is far higher in the hard case, where
#   [its several roots](06_rivals.ipynb#several-roots) matter.
#
# [Chapter 9](09_what_reproduces.ipynb) looks into all three, and into a smaller gap for `MMA` in
# Table 2. It gives a verdict on every entry.

# %% tags=["claim"]
excess = paper[ten] - ours[ten]
for rows in blocks.values():
    assert abs(paper["MA_A"] - ours["L1"])[rows].mean() < 0.01 < excess["MA_A"][rows].mean()
by_r2 = excess[["MCp", "HCp"]].groupby(paper["r2"]).mean()
assert (by_r2.loc[0.9] > by_r2.sum() / 2).all() and (by_r2.sum() > 0).all()
assert excess["WCp"][hard].min() > 0.1

# %% [markdown]
# ### Fits that went wrong
#
# A mean says little if the awkward samples were quietly dropped. Here are the counts, over all
# 28,000 samples.

# %%
trouble = pd.DataFrame({"failed": study.failed.sum(), "unconverged": study.unconverged.sum()})
trouble.loc[ten].T

# %% tags=["prose"]
Markdown(f"""
There are {trouble["failed"][ten].sum()} failures, that is, samples in which a method gave no
answer. An *unconverged* fit stopped at its iteration limit, and stays in the mean as it stood. The
most that any method has is {trouble["unconverged"][ten].max()}, and no line of the tables has more
than {study.unconverged[ten].max(axis=None)} of its 500.
""")

# %% [markdown]
# ## Pairing
#
# The paper ranks methods whose entries differ in the third decimal, while each entry is uncertain
# in the third decimal. That sounds hopeless, but it is not. Most of the noise comes from the
# sample: some test rows are simply harder than others, for every method. Take `MA_H` and `MA_Hc` in
# one line of Table 3.

# %%
(row,) = paper.query("table == 3 and n == 50 and contamination == 0.07 and r2 == 0.5").index
scores = pd.DataFrame(study.errors[row], columns=study.methods)
difference = scores["MA_H"] - scores["MA_Hc"]
paired = difference.std() / np.sqrt(500)
assert np.isclose(paired, study.difference("MA_H", "MA_Hc")["se"][row])

# %%
plots.scatter(
    scores,
    "MA_Hc",
    "MA_H",
    diagonal=True,
    alt="The errors of MA_H against those of MA_Hc in 500 samples. They stretch far along the "
    "diagonal and stay very close to it.",
)

# %% tags=["prose"]
unpaired = np.hypot(se["MA_H"][row], se["MA_Hc"][row])
Markdown(f"""
Each point is one sample. The scores run from {scores["MA_H"].min():.2f} to
{scores["MA_H"].max():.2f}, but the two methods rise and fall together. Their mean difference is
{difference.mean():.4f}. Had they seen separate samples, its standard error would be {unpaired:.4f}.
Taken sample by sample, it is {paired:.4f}: a precision that would otherwise need
{(unpaired / paired) ** 2:.0f} times as many samples.
""")

# %% [markdown]
# So we draw paired differences, and not means. Here are four close competitors of `MA_H` in
# Setting A. A point below the line beats it.


# %%
def against_ma_h(queries, x, methods=("MA_Hc", "MA_Ac", "MS_H", "WCp")):
    found = pd.concat({name: study.difference(name, "MA_H") for name in methods}, axis=1)
    panels = {t: found[paper.eval(q)].set_index(paper.query(q)[x]) for t, q in queries.items()}
    differences = {title: each.xs("difference", axis=1, level=1) for title, each in panels.items()}
    bars = {title: 2 * each.xs("se", axis=1, level=1) for title, each in panels.items()}
    return {"data": differences, "errors": bars, "reference": 0, "ylabel": "error less MA_H's"}


# %%
named = {"Case 1": "table == 1"}
named |= {f"Case {i}, 15%": f"table == {i} and contamination == 0.15" for i in (2, 3)}
queries = {f"{t}, n = {n}": f"{q} and n == {n}" for t, q in named.items() for n in (50, 100)}

# %%
plots.lines(
    **against_ma_h(queries, "r2"),
    xlabel="R²",
    sharey=False,
    alt="Paired differences from MA_H against R squared. In Case 1 all lie near or above "
    "zero. In Case 2 WCp falls below zero, and in Case 3 both WCp and MA_Ac lie far below it.",
)

# %% [markdown]
# The panels have different scales. On clean data nothing here beats `MA_H` by much, and `MA_Hc` is
# almost the same method. With outliers it falls behind, as exercise 5.3 led us to expect. In Case
# 2, `WCp` is level or ahead, most clearly at high $R^2$. In Case 3 both `WCp` and `MA_Ac` are far
# ahead. That is where Huber's loss is weakest: every outlier still pulls with the full clipped
# force, and all in one direction. `WCp` can give such rows no weight at all.
#
# In Setting B we vary the size of the errors.

# %% tags=["claim"]
gap = pd.DataFrame({name: study.difference(name, "MA_H")["difference"] for name in ten})
gap_se = pd.DataFrame({name: study.difference(name, "MA_H")["se"] for name in ten})
case_2, case_3 = (paper.eval(f"table == {i} and contamination == 0.15") for i in (2, 3))
assert gap.loc[clean, ["MA_Hc", "MA_Ac", "MS_H", "WCp"]].min(axis=None) > -0.001
assert gap.loc[clean, "MA_Hc"].abs().max() < 0.001
assert (gap > 3 * gap_se).loc[case_2 | case_3, "MA_Hc"].all()
assert (gap < 2 * gap_se).loc[case_2, "WCp"].all()
assert gap.loc[case_2, "WCp"].groupby(paper["r2"]).mean().idxmin() == 0.9
assert (gap < -10 * gap_se).loc[case_3, ["WCp", "MA_Ac"]].all(axis=None)

# %%
plots.lines(
    **against_ma_h(
        {"Case I": "table == 4 and case == 1", "Case II": "table == 4 and case == 2"}, "sigma"
    ),
    xlabel="σ",
    alt="Paired differences from MA_H in Setting B. With an outlier and the smallest sigma, WCp "
    "and MS_H lie below zero. At the largest sigma they lie above it.",
)

# %% [markdown]
# With the outlier and $\sigma = 0.3$, the two selection methods beat the Huber averages. Why? The
# threshold $c = 1.345$ is then more than four standard deviations, so one clipped residual
# outweighs all the clean ones in the constant (3.10). We measure that constant on the study's own
# samples, and with it the number of coefficients that `MA_Hc` keeps, on average over its weights.


# %%
def constant_and_size(sample):
    largest = Huber().fit(np.insert(sample.X, 0, 1, axis=1), sample.y)
    weights = mtma.fit(sample.X, sample.y, "MA_Hc").weights
    sizes = weights.index.str.count("x") + 1
    return {"constant": Huber().constant(largest.residuals[:, 0]), "size": weights @ sizes}


quiet = {
    case: Scenario(setting="B", n=20, sigma=0.3, share=share, contamination="replace")
    for case, share in {"Case I": 0, "Case II": 0.05}.items()
}
measured = {
    case: pd.DataFrame(constant_and_size(s.replication(study.seed, r)) for r in range(500)).mean()
    for case, s in quiet.items()
}
pd.DataFrame(measured).T.round(3)

# %% tags=["prose"]
growth = measured["Case II"] / measured["Case I"]
Markdown(f"""
The outlier makes each coefficient {growth["constant"]:.1f} times as dear, and the average leans a
little towards smaller models, although the other 19 rows are as clean as before. At $\\sigma = 1.5$
the Huber averages are ahead. The paper credits this to the level of noise. It is also a matter of
units, since $c$ does not move with $\\sigma$: with `scaled=True`, the lead of `MS_H` is gone.
""")

# %% tags=["claim"]
assert growth["constant"] > 2 and growth["size"] < 1
averages, selections = ours[["MA_H", "MA_Hc"]], ours[["MS_H", "WCp"]]
assert (selections.max(axis=1) < averages.min(axis=1))[study.scenarios.index(quiet["Case II"])]
assert (averages.max(axis=1) < selections.min(axis=1))[paper["sigma"] == 1.5].all()
rescaled = simulate(quiet["Case II"], ["MA_H", "MS_H"], seed=study.seed, workers=1, scaled=True)
assert rescaled.difference("MA_H", "MS_H").eval("difference < 2 * se")[0]

# %% [markdown]
# ## The paper's rankings, one by one
#
# We [list](../mtma/study/claims.py) every ranking in section 5, with the lines of the tables that
# it is about. Eight are chains, best first. Methods that stand together are not ranked among
# themselves.

# %% tags=["prose"]
lines = [
    f"| {claim.label} | `{claim.ranking}` |" for claim in claims.CLAIMS if "chain" in claim.label
]
Markdown("\n".join(["| Claim | Ranking |", "| --- | --- |", *lines]))

# %% [markdown]
# For each link of a chain we average the paired difference over the claim's lines. The lines are
# simulated independently, so their variances add. There are over a hundred links, and chance alone
# would push several past two standard errors, so we ask for three.
#
# | Verdict | Rule |
# | --- | --- |
# | holds | The average favours it by three standard errors. No line is against it by as much. |
# | holds on average | The same, but some line is. |
# | undecided | The average is within three standard errors of zero. |
# | contradicted | The average is against it by three standard errors. |
#
# A claim gets the verdict of its weakest link. That is strict, since one tiny reversal fails a
# chain of six, so we also count the links that hold at least on average. Two claims are made only
# for *most cases*. For those we count every link in every line, and ask that more than half be won
# by three standard errors.
#
# We test twice. *As defined* uses the methods of this book. *As computed* uses what we infer the
# published columns to hold: `L1` for `MA_A`, and chapter 9's versions of `MCp` and `HCp`. `WCp` is
# ours in both.

# %%
tested = {
    "as defined": claims.comparisons(study),
    "as computed": claims.comparisons(study, columns=ledger.STAND_INS),
}

# %% tags=["prose"]
verdicts = {reading: claims.verdicts(links) for reading, links in tested.items()}
pd.DataFrame(
    {
        reading: table.apply(lambda line: "{verdict} ({held}/{of})".format(**line), axis=1)
        for reading, table in verdicts.items()
    }
)

# %% [markdown]
# The claims about `MMA` hold, and so does the Huber chain on clean data and at 7% in Case 3, link
# by link. The paper read very small differences correctly here, which suggests that its methods
# shared their samples too. The absolute chains fail as defined, mostly because `MA_A` itself is
# much better than its published column. Those of Case 2 and of Case 3 at 7% recover under our
# reading of what was computed. In Setting B averaging is mostly ahead at $\sigma = 1.5$, but two
# lines are too few to settle every link.
#
# Here are the contradicted links of the chains as computed. A positive difference goes against the
# claim. The last column is the same average in the paper's own table.

# %% tags=["claim"]
defined, computed = (table["verdict"] for table in verdicts.values())
for label in ["Case 1: MMA is best", "Cases 2, 3: MMA is worst", "Case 1: Huber chain"]:
    assert defined[label] == computed[label] == "holds"
assert defined["Case 3, 7 %: Huber chain"] == "holds"
assert (defined.filter(like="absolute chain") == "contradicted").all()
assert list(computed.filter(like="absolute chain").str.startswith("holds")) == [0, 1, 1, 0]
against = tested["as defined"].query("verdict == 'contradicted' and claim.str.contains('absolute')")
assert np.mean(against.index.get_level_values("worse") == "MA_A") > 0.5
noisy = verdicts["as computed"].loc["B, σ = 1.5: averaging wins"]
assert noisy["verdict"] == "undecided" and noisy["held"] > noisy["of"] / 2
assert len(tested["as defined"]) > 100 and sum("chain" in label for label in defined.index) == 8

# %% tags=["prose"]
where = {claim.label: study.settings.eval(claim.rows) for claim in claims.CLAIMS}
broken = tested["as computed"].query("verdict == 'contradicted' and claim.str.contains('chain')")
printed = [(paper[a] - paper[b])[where[label]].mean() for label, a, b in broken.index]
broken = broken[["difference", "se"]].assign(published=printed)
broken.round(4)

# %% [markdown]
# Two of them put `WCp` low in the hard case. There the paper's table does support its text, and we
# infer that we differ because our search finds a better root. The others concern `MCp` and `HCp`,
# whose errors shoot up at $R^2 = 0.9$. The paper's order describes most of the other lines, but on
# average its own table goes against it too.

# %% tags=["claim"]
rival = broken.index.get_level_values("worse") == "WCp"
assert rival.sum() == 2 and (broken["published"][rival] < 0).all()
assert (broken["published"][~rival] > 0).all()
assert set(broken[~rival].index.get_level_values("better")) == {"MCp", "HCp"}
for label, better, worse in broken[~rival].index:
    assert (paper[better] < paper[worse])[where[label] & (paper["r2"] < 0.9)].mean() > 0.5

# %% [markdown]
# ## Is `MA_H` the method to prefer?
#
# The paper ends section 5 by saying that `MA_H` significantly outperforms the other methods on
# contaminated data. Here is that claim taken apart, over the 43 contaminated lines, with the
# methods as defined. *Won* and *lost* count the lines in which `MA_H` is ahead or behind by three
# standard errors.

# %%
final = tested["as defined"].query("claim == 'All outliers: MA_H is best'").droplevel([0, 1])
final[["difference", "se", "won", "lost", "verdict"]].rename_axis("against").round(4)

# %% tags=["prose"]
dirty, heavy = paper["contamination"] > 0, paper.eval("table == 3 and contamination == 0.15")
ranks = {"paper": paper[ten][dirty].rank(axis=1), "ours": ours[ten][dirty].rank(axis=1)}
places = {
    f"{title}, {source}": (rank <= top).sum()
    for title, top in {"first": 1, "top two": 2}.items()
    for source, rank in ranks.items()
}
places = pd.DataFrame(places).T
Markdown(f"""
`MA_H` never loses to `MA_Hc` or `MMA`, and beats four of the five selection methods on average. It
beats `MA_Ac` in {final.loc["MA_Ac", "won"]} lines, but loses the {final.loc["MA_Ac", "lost"]} with
15% of shifted outliers, by enough to tip the average. Against `WCp` it wins
{final.loc["WCp", "won"]} lines and loses {final.loc["WCp", "lost"]}. Nor does this rest on our run
alone. The next table counts the places that each method takes in those lines.
""")

# %% tags=["claim"]
assert dirty.sum() == 43 and (final.loc[["MA_Hc", "MMA"], "verdict"] == "holds").all()
assert final.loc[["MS_A", "MS_H", "MCp", "HCp"], "verdict"].str.startswith("holds").all()
behind = study.difference("MA_H", "MA_Ac").eval("difference > 3 * se")
assert behind[dirty].equals(heavy[dirty])
assert (final.loc[["MA_Ac", "WCp"], "verdict"] == "contradicted").all()

# %% tags=["prose"]
places

# %% tags=["prose"]
regret = ours[ten].div(ours["oracle"], axis=0).sub(1).max()
Markdown(f"""
In the paper's own tables `MA_H` comes first in {places.loc["first, paper", "MA_H"]} of the 43
lines, and `WCp` in {places.loc["first, paper", "WCp"]}. Its milder remark, that its Huber averages
are often in the top two, is true of `MA_H` ({places.loc["top two, paper", "MA_H"]} lines) and much
less so of `MA_Hc` ({places.loc["top two, paper", "MA_Hc"]}).

The paper's stronger argument for `MA_H` is safety: `WCp` wins more often, but sometimes fails
badly. So look at each method's worst line of all 56, against an *oracle*, which is `MMA` given only
the clean rows. `MA_H` is at worst {regret["MA_H"]:.0%} above the oracle, `MA_Ac`
{regret["MA_Ac"]:.0%}, and `WCp`, with a careful search for its root, {regret["WCp"]:.0%}.
""")

# %% [markdown]
# A fair summary has three parts. Robust averaging is far better than `MMA` when there are outliers,
# and costs almost nothing when there are none. Averaging nearly always beats selection under the
# same loss. And `MA_H` is the best of the paper's four proposals until the contamination is heavy
# and one-sided, but it is not the best of the ten.
#
# Remember, too, what these settings leave out: the clean errors are never much larger than Huber's
# $c$, and no predictor is ever wrong. [Chapter 10](10_beyond_the_paper.ipynb) tries both, and you
# can try your own in the [scenario notebook](scenario.ipynb).

# %% tags=["claim"]
for average, selection in [("MA_H", "MS_H"), ("MA_Hc", "MS_H"), ("MA_Ac", "MS_A")]:
    assert (ours[average] < ours[selection]).mean() > 0.9
assert ours[["MA_A", "MA_Ac", "MA_H", "MA_Hc"]][~heavy].mean().idxmin() == "MA_H"
assert places.loc["first, paper", "WCp"] > places.loc["first, paper", "MA_H"]
assert places.loc["top two, paper", "MA_H"] > 2 * places.loc["top two, paper", "MA_Hc"]
robust_over_mma = ours[["MA_Ac", "MA_H", "MA_Hc"]].div(ours["MMA"], axis=0)
assert robust_over_mma[clean].max(axis=None) < 1.03 and robust_over_mma[dirty].mean().max() < 0.6

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 7.1: how many samples?
#
# In the line that we used for pairing, `scores` holds every method's 500 errors. Take the mean and
# standard deviation of the differences between `MA_H` and `MA_Hc` as the truth. How many samples
# would put the mean three standard errors from zero? Do not round.

# %% tags=["starter"]
needed = None

# %% tags=["solution"]
needed = (3 * difference.std() / difference.mean()) ** 2
print(f"{needed:.0f} samples")

# %% [markdown] tags=["solution"]
# Far fewer than 500. But significant is not the same as important: the difference is under half of
# one per cent of the error.

# %% tags=["claim", "solution"]
assert needed < 250 and abs(difference.mean()) < 0.005 * scores["MA_H"].mean()

# %% tags=["check"]
check(
    needed,
    lambda n: abs(abs(difference.mean()) / paired * np.sqrt(n / 500) - 3) < 0.02,
    "A standard error falls as the root of the count.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.2: confirm a finding on new samples
#
# We noticed that `MA_Ac` beats `MA_H` in the hard case only after looking at the results. Such a
# finding deserves a fresh test. Use `simulate` with `Scenario(share=0.15)`, 60 replications,
# `seed=seed` and `workers=1`. Report the error of `MA_Ac` less that of `MA_H`, in paired standard
# errors.

# %% tags=["starter"]
z = None

# %% tags=["solution"]
fresh = simulate(Scenario(share=0.15), ["MA_Ac", "MA_H"], replications=60, seed=seed, workers=1)
z = fresh.difference("MA_Ac", "MA_H").eval("difference / se")[0]
print(f"{z:.1f}")

# %% [markdown] tags=["solution"]
# It is negative again. A shifted row pulls on a Huber fit with a force that grows with the
# estimated scale, and the outliers inflate that scale. Under the absolute loss it pulls no harder
# than any other row.

# %% tags=["claim", "solution"]
if seed == 0:
    assert z < -3

# %% tags=["check"]
again = simulate(Scenario(share=0.15), ["MA_Ac", "MA_H"], replications=60, seed=seed, workers=1)
check(z, stats.ttest_rel(*again.errors[0].T).statistic, "Pair the errors before you average.")

# %% [markdown] tags=["exercise"]
# ### Exercise 7.3: break the normal errors
#
# Every clean error in the paper is normal, which suits Huber's loss. Run
# `Scenario(n=100, errors="cauchy")` with no outliers, 60 replications, `seed=seed` and `workers=1`,
# for `MA_Ac`, `MA_H` and `MMA`. A Cauchy error has no mean, so what goes wrong with the APE? Find
# the *median* over the samples of each method's error less that of `MA_H`.

# %% tags=["starter"]
medians = None  # three numbers, in that order

# %% tags=["solution"]
three, cauchy = ["MA_Ac", "MA_H", "MMA"], Scenario(n=100, errors="cauchy")
wild = simulate(cauchy, three, replications=60, seed=seed, workers=1)
medians = np.median(wild.errors[0] - wild.errors[0, :, [1]].T, axis=0)
pd.DataFrame(
    {"APE": wild.means.loc[0], "its se": wild.standard_errors.loc[0], "median difference": medians}
).round(3)

# %% [markdown] tags=["solution"]
# The test errors are Cauchy too, so the APE estimates an infinite quantity, and its standard error
# means nothing. A paired difference is better behaved: two predictions of the same wild response
# differ in error by no more than they differ from each other. The medians show `MMA` well behind,
# and the absolute loss now a little ahead of Huber's.

# %% tags=["claim", "solution"]
if seed == 0:
    assert medians[0] < 0 < 5 * abs(medians[0]) < medians[2]

# %% tags=["check"]
design = Scenario(n=100, errors="cauchy")
again = simulate(design, ["MA_Ac", "MA_H", "MMA"], replications=60, seed=seed, workers=1).errors[0]
check(medians, [stats.scoreatpercentile(e - again[:, 1], 50) for e in again.T], "Subtract first.")
