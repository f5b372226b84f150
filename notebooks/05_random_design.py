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
# # 5. The random-design criterion
#
# Appendix B of the paper prices a coefficient when the rows to be predicted are new too, which
# gives `MA_H` and `MA_A` and a criterion that is no longer convex. We derive it, test each step,
# and ask where the small lead of `MA_H` over `MA_Hc` comes from.
#
# **Aims.** After this chapter you can derive (3.11), say what its estimate (3.12) really estimates,
# build `MA_H` and `MA_A` by hand, judge how far to trust a local search for their weights, and say
# what is known of their optimality.
#
# **Prerequisites.** [Chapter 4](04_fixed_design.ipynb), whose notation and first two steps we keep.

# %% tags=["parameters"]
seed = 0
samples = 1500  # behind each simulated optimism

# %%
from itertools import product

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, special, stats

import mtma
from mtma import methods, plots
from mtma.criteria import FixedDesign, RandomDesign
from mtma.losses import Absolute, Huber, Square
from mtma.publish.selfcheck import check
from mtma.study import Scenario
from mtma.study.theory import minimisers, risk, score_product, targets
from mtma.weights import minimise

rng = np.random.default_rng(seed)
huber, absolute = Huber(), Absolute(zero=1e-10)  # a residual of -1e-16 is a zero
losses = {"square": Square(), "absolute": absolute, "Huber": huber}

# %% [markdown]
# ## New rows as well as new errors
#
# A fixed design suits an experiment that will be repeated at the same settings. More often the next
# patient or house brings its own predictors. So section 3.2 of the paper draws the rows
# $(x_i, y_i)$ independently from a population, and judges the fit on $n$ new draws.
#
# One thing changes. A candidate's bias $b_m(x) = \mu(x) - x_m^\top \Theta^*_m$ used to be a
# constant at each row. Now it is random, because $x$ is. The part of the truth that a candidate
# leaves out acts as extra noise: it differs from sample to sample, the fit chases it, and the new
# rows do not repeat it. We should expect a biased candidate to pay more for each coefficient.
#
# Our population is a list of 500 rows, sampled with replacement, so an expectation over $x$ is a
# mean over the list. The truth is $\mu = 1 + x_1 + \beta x_2$ with standard normal errors, and the
# three nested candidates have equal weights, as before. There are three worlds. In the first
# $\beta = 0$ and all candidates are correct. In the second $\beta = 2$, and the smallest omits an
# independent predictor. In the third it omits a curve, $x_2 = (x_1^2 - 1)/\sqrt2$, which has the
# same variance.

# %%
masks = np.tri(4, dtype=bool)[1:]
k, w = masks.sum(axis=1), np.full(3, 1 / 3)
x1 = stats.norm.ppf((np.arange(500) + 0.5) / 500)  # evenly spread quantiles of the normal
plain = np.column_stack([np.ones(500), x1, rng.permutation(x1), rng.permutation(x1)])
curved = np.column_stack([plain[:, :2], (x1**2 - 1) / np.sqrt(2), plain[:, 3]])
worlds = {
    "all correct": (plain, plain @ [1, 1, 0, 0]),
    "omitted predictor": (plain, plain @ [1, 1, 2, 0]),
    "omitted curve": (curved, curved @ [1, 1, 2, 0]),
}

# %% [markdown]
# ## The derivation
#
# The expansions (A.1) to (A.4) hold as they stand. Write $u_m = \varepsilon + b_m(x)$ for what the
# target of candidate $m$ leaves of a row, and $u = \varepsilon + b(x)$ for its average over the
# candidates. The averaged fit differs from the averaged targets by
# $d(x) = \sum_m w_m x_m^\top \delta_m$.
#
# At a given $x$, the expected loss is $R(b - d)$. Its Taylor expansion in $d$ is (B.1). Apply it at
# the new rows, which is (B.2), and take expectations over both samples:
#
# $$
# \begin{aligned}
# \text{new loss} &\approx n\,\mathrm{E}\rho(u) + \tfrac12 \mathrm{E}\tilde Q \\
# &\quad - \sum_m w_m\, \mathrm{E}(\delta_m)^\top \, \mathrm{E}(\tilde V_m).
# \end{aligned}
# \tag{B.3}
# $$
#
# Here $\tilde V_m = \sum_i \psi(u_i)\, x_{im}$ is the slope of the *average's* loss along the
# coefficients of candidate $m$. It has the same mean over old rows as over new ones. And $\tilde Q$
# is the sum of $R_2(b)\, d^2$ over the new rows. The expectation of the product splits in two
# because the new rows are independent of $\delta_m$. On the old rows it does not split:
#
# $$
# \begin{aligned}
# \text{old loss} &\approx n\,\mathrm{E}\rho(u) + \tfrac12 \mathrm{E}Q \\
# &\quad - \sum_m w_m\, \mathrm{E}(\delta_m^\top \tilde V_m).
# \end{aligned}
# \tag{B.4}
# $$
#
# The paper prints these with the reversed signs and the missing sum of Appendix A, again
# harmlessly. In chapter 4 the two quadratic terms were identical. Here one is a sum over new rows
# and the other over the rows that produced $d$, so they cancel only as $n$ grows. Granting that,
# the difference is a covariance of $\delta_m \approx A_m^{-1} V_m$ with $\tilde V_m$.
#
# Both $V_m$ and $\tilde V_m$ are sums over independent rows, so only a row's covariance with itself
# survives. That covariance is a plain expected product, because $\mathrm{E}\,\psi(u_m)\, x_m = 0$
# defines the target. Treating $A_m$ as a constant, which it nearly is in a large sample,
#
# $$
# \begin{aligned}
# & \text{optimism} \approx \\
# & \sum_m w_m\, n\, \mathrm{E}\{\psi(u_m)\, \psi(u)\, x_m^\top A_m^{-1} x_m\}.
# \end{aligned}
# \tag{B.5}
# $$
#
# Compare (A.8). There the scores were centred row by row, which removed the bias. Here they are
# not. Two simplifications follow, as before. The mean curvature $\bar R_m$ in $A_m$ turns
# $x_m^\top A_m^{-1} x_m$ into the leverage over $\bar R_m$, which is (B.6). Giving every row the
# leverage $k_m / n$ is (B.7), and the paper stops there. With $e_i(w) = y_i - \hat\mu_i(w)$, the
# criterion is
#
# $$
# \sum_i \rho(e_i(w)) + \sum_m w_m k_m C_m(w),
# \tag{3.11}
# $$
#
# $$
# C_m(w) = \frac{\mathrm{E}\,\psi(u_m)\,\psi(u)}{\mathrm{E}\,R_2(b_m)}.
# $$
#
# Its minimiser is (3.13), and the average with those weights is (3.14). Each candidate now has its
# own price, and the price depends on the weights, through $u$. For the square loss,
# $C_m = 2\sigma^2 + 2\,\mathrm{E}\,b_m b$: the noise, and the extra noise that we expected. The
# paper drops the second part, which gives the criterion of
# [Hansen (2007)](../docs/references.md#hansen-2007) once more, (3.15).
#
# ## Does the penalty match the optimism?
#
# We know the population, so we can compute the penalty after each step, and last the fixed-design
# penalty for comparison. In the code, `both` is the expected product of the two scores at each row
# of the population, and `reach` is $x_m^\top A_m^{-1} x_m$, with the true curvatures and then with
# their mean.


# %%
def stages(loss, X, mu):
    b = mu - targets(loss, X, mu, masks) @ X.T
    each = []
    for mask, both, R2 in zip(masks, score_product(loss, b, w @ b), risk(loss, b, 2), strict=True):
        x = X[:, mask]
        reach = [np.sum(x @ np.linalg.inv(x.T * r @ x) * x, axis=1) for r in (R2, R2.mean())]
        each.append([*(reach @ both), mask.sum() * both.mean() / R2.mean()])
    fixed = w @ k * score_product(loss, 0.0, 0.0) / risk(loss, 0.0, 2)
    steps = ["product (B.5)", "mean curvature (B.6)", "mean leverage (3.11)", "one constant (3.1)"]
    return pd.Series([*(w @ each), fixed], steps)


penalties = {
    world: pd.DataFrame({a: stages(losses[a], *worlds[world]) for a in losses}) for world in worlds
}

# %% [markdown]
# The simulation draws new rows for every sample. A fit's expected loss on new rows is the mean of
# $R$ over the population, and the gap at the targets is again our control variate.


# %%
def optimism(loss, population, mu, n):
    drawn = rng.integers(500, size=(samples, n))
    X, Y = population[drawn], mu[drawn] + rng.normal(size=(samples, n))

    def gap(coef):
        old = loss.rho(Y - np.vecdot(X, coef[..., None, :])).sum(axis=1)
        return n * risk(loss, mu - coef @ population.T).mean(axis=-1) - old

    return gap(w @ minimisers(loss, X, Y, masks)) - gap(w @ targets(loss, population, mu, masks))


# %%
means, errors = {}, {}
for world in worlds:
    runs = {(n, a): optimism(losses[a], *worlds[world], n) for n in (10, 40, 200) for a in losses}
    means[world], errors[world] = (pd.DataFrame(runs).agg(f).unstack() for f in ("mean", "sem"))

# %%
penalty = {world: table.loc["mean leverage (3.11)"] for world, table in penalties.items()}
ratio = {world: (means[world] / penalty[world])[list(losses)] for world in worlds}

# %%
plots.lines(
    ratio,
    errors={world: 2 * errors[world] / penalty[world] for world in worlds},
    xlabel="rows, n",
    ylabel="optimism / penalty of (3.11)",
    reference=1,
    logx=True,
    columns=3,
    alt="Optimism over penalty against n, with error bars. With correct candidates "
    "or an omitted predictor the ratios approach about one. With an omitted curve that for the "
    "square loss stays far above one.",
)

# %% tags=["prose"]
small, curve = ratio["all correct"].loc[10], ratio["omitted curve"].loc[200]
Markdown(f"""
The bars reach two standard errors either way. On the left, the square loss is no longer exact: at
10 rows its optimism is {small["square"]:.2f} times the penalty. These are the quadratic terms that
did not cancel. A fit from few rows is at its worst where it has seen none, and new rows find those
places. The excess fades with $n$, in the middle panel too. On the right it does not: at 200 rows
the ratio is {curve["square"]:.2f} for the square loss. The table takes the two biased worlds apart,
in units of loss, with the simulation at $n = 200$.
""")

# %% tags=["prose"]
ladder = {
    world: pd.concat(
        [pd.DataFrame({"simulated": means[world].loc[200], "its s.e.": errors[world].loc[200]}).T]
        + [penalties[world]]
    )[list(losses)]
    for world in list(worlds)[1:]
}
pd.concat(ladder, axis=1).round(2)

# %% [markdown]
# In both worlds (B.5) is within a few per cent of the simulation. With an omitted predictor, (3.11)
# stays near it, while the fixed-design constant is too low for the square loss and too high for the
# absolute loss. So the new criterion earns its complexity.
#
# With an omitted curve, the step to the mean leverage loses over a quarter of the square loss's
# penalty. A straight line misses a parabola most at the ends, and the ends have the most leverage.
# The mean of a product is then well above the product of the means. A bounded score cannot grow
# with the bias, so the robust losses suffer less. They are also lucky: the two simplifications err
# in opposite directions.

# %% tags=["claim"]
assert curve["square"] > 1.2
if seed == 0:
    assert small["square"] > max(1.1, ratio["all correct"].loc[200, "square"])
    for table in ladder.values():
        assert np.allclose(table.loc["simulated"], table.loc["product (B.5)"], rtol=0.08)
    independent, bent = (table.iloc[2:] / table.loc["product (B.5)"] for table in ladder.values())
    assert (abs(independent.iloc[:3] - 1) < 0.11).all(axis=None)
    assert independent.iloc[3, 0] < 0.8 and independent.iloc[3, 1] > 1.25
    assert bent.iloc[2, 0] < 0.75 and (abs(bent.iloc[2, 1:] - 1) < 0.15).all()
    assert (bent.iloc[1, 1:] < 0.9).all() and (bent.iloc[2, 1:] > bent.iloc[1, 1:]).all()

# %% [markdown]
# ## Estimating the prices
#
# The paper puts residuals in place of everything unknown. With $e_{im}$ the residuals of candidate
# $m$,
#
# $$
# \hat C_m(w) = \frac{\sum_i \psi(e_{im})\, \psi(e_i(w))}{\sum_i \hat R_2(e_{im})}.
# \tag{3.12}
# $$
#
# Section 3.2.1 spells this out. For the absolute loss, (3.16), $\hat R_2$ comes from the kernel
# density of chapter 4. For Huber's, (3.17), $\hat R_2(t)$ is twice the share of the largest model's
# residuals $e_{jM}$ that have $\lvert e_{jM} + t \rvert \le c$.
#
# Two misprints need mending first. Section 3.2 has $R_2 = f$ for the absolute loss, where section
# 3.1 has $2f$. And it gives Huber's score as $2t$ for $\lvert t \rvert \ge c$, where $\le$ is
# meant. Numerical derivatives settle both.

# %%
z, h = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000), 0.02
bend = np.mean(abs(z + h) - 2 * abs(z) + abs(z - h)) / h**2
t = np.array([0.5, 3.0])
slopes = (huber.rho(t + h) - huber.rho(t - h)) / (2 * h)
print(f"Absolute loss: R2(0) / f(0) = {bend / stats.norm.pdf(0):.2f}")
print(f"Huber's loss: the slope is {slopes[0]:.2f} at t = 0.5, and {slopes[1]:.2f} at t = 3")

# %% [markdown]
# The curvature is $2f(0)$, so the printed formula would double the penalty; `mtma` restores the 2.
# The slope is $2t$ inside the threshold and $2c$ beyond.

# %% tags=["claim"]
assert np.isclose(bend, 2 * stats.norm.pdf(0), rtol=0.01)
assert np.allclose(slopes, [2 * t[0], 2 * huber.c])

# %% [markdown]
# A third point is more than a misprint. The denominator of $C_m$ needs $R_2$ at the *biases*, and
# (3.12) evaluates it at the *residuals*, which are bias plus error. But $R_2(t)$ has already
# averaged over an error. So the error is counted twice, the curvature comes out too flat, and the
# price too high. With normal errors and no bias, Huber's curvature becomes
# $2P(\sqrt2\,\lvert Z \rvert \le c)$ in place of $2P(\lvert Z \rvert \le c)$.
#
# The repair is short: $e_{im} - e_{iM}$, the distance from the largest model's fit, estimates the
# bias. Correcting a candidate's denominator is the same as rescaling its $k_m$, so `mtma`'s
# criterion can carry the repair.


# %%
def repaired(loss, E, k):
    printed = RandomDesign(loss, E, k, E[:, -1])
    at_biases = loss.curvature(E[:, -1], E.T - E[:, -1]).mean(axis=1)
    return RandomDesign(loss, E, k * printed.curvature / at_biases, E[:, -1])


# %% [markdown]
# We compare both versions with the true penalty, in the world where all candidates are correct.


# %%
def estimates(name, n):
    loss, drawn = losses[name], rng.integers(500, size=n)
    E = loss.fit(plain[drawn], 1 + x1[drawn] + rng.normal(size=n), masks).residuals
    both = RandomDesign(loss, E, k, E[:, -1]), repaired(loss, E, k)
    return [(each(w) - loss.rho(E @ w).sum()) / penalty["all correct"][name] for each in both]


cases = list(product(["absolute", "Huber"], [30, 800]))
medians = [np.median([estimates(*case) for _ in range(100)], axis=0) for case in cases]
medians = pd.DataFrame(medians, [f"{a}, n = {n}" for a, n in cases], ["(3.12)", "repaired"])
medians.round(2)

# %% tags=["prose"]
inside = [2 * stats.norm.cdf(1.345 / spread) - 1 for spread in (1, np.sqrt(2))]
Markdown(f"""
These are medians of the estimated penalty over the true one. For Huber's loss, (3.12) tends to
{inside[0] / inside[1]:.2f} times the truth, the ratio of the two probabilities above, and the
repair removes the excess. For the absolute loss the repair leaves the part that is due to the wide
kernel. At 30 rows the fitted residuals are too small, which happens to offset much of the error.
`mtma` keeps (3.12) as printed, since that reproduces the published `MA_H`.
""")

# %% tags=["claim"]
assert np.allclose(medians.loc["Huber, n = 800"], [inside[0] / inside[1], 1], atol=0.05)
assert 1.1 < medians.iloc[1]["repaired"] < medians.iloc[1]["(3.12)"]
assert (medians.iloc[::2].to_numpy() < medians.iloc[1::2].to_numpy()).all()

# %% [markdown]
# ## The two methods by hand
#
# We use the stack loss data of [chapter 8](08_data_examples.ipynb): 21 rows, and three nested
# candidates that add air flow, water temperature and acid concentration in turn. The fits are those
# of chapter 4, so Huber's are by Proposal 2. The denominators of (3.12) do not involve $w$, and we
# compute them once.


# %%
data = mtma.datasets.load("stackloss")
X, y = np.column_stack([np.ones(21), data.X]), data.y.to_numpy()
E, L = (loss.fit(X, y, masks).residuals for loss in (huber, absolute))
width = np.sqrt(5) * stats.iqr(L[:, -1]) / 2
kernel = 0.75 * np.maximum(1 - ((L[..., None] - L[:, -1]) / width) ** 2, 0) / width
curvature_a = 2 * kernel.mean(axis=(0, 2))
curvature_h = 2 * np.mean(abs(E[..., None] + E[:, -1]) <= 1.345, axis=(0, 2))

# %% [markdown]
# Here is (3.11), for one vector of weights or for a table of them. With only three candidates we
# can afford to evaluate it on a fine grid over the whole simplex.


# %%
def criterion(w, loss, E, curvature):
    e = w @ E.T
    prices = loss.psi(e) @ loss.psi(E) / (len(E) * curvature)
    return loss.rho(e).sum(axis=-1) + np.sum(w * k * prices, axis=-1)


grid = np.array([(i, j, 100 - i - j) for i in range(101) for j in range(101 - i)]) / 100
parts = {"MA_H": (huber, E, curvature_h), "MA_A": (absolute, L, curvature_a)}
results = {method: mtma.fit(X[:, 1:], y, method, candidates="nested") for method in parts}
for method, result in results.items():
    assert np.isclose(criterion(result.weights.to_numpy(), *parts[method]), result.criterion)

# %% [markdown]
# The criteria equal `mtma`'s. For **`MA_H`**, polishing the best point of the grid gives its
# weights too. For **`MA_A`** we can only set the grid's best point beside them, for a reason that
# the next section shows.

# %%
best = {method: grid[criterion(grid, *parts[method]).argmin()] for method in parts}
on_simplex = {"constraints": {"type": "eq", "fun": lambda w: w.sum() - 1}, "bounds": [(0, 1)] * 3}
best["MA_H"] = optimize.minimize(criterion, best["MA_H"], parts["MA_H"], tol=1e-12, **on_simplex).x
assert np.allclose(best["MA_H"], results["MA_H"].weights, atol=0.01)

# %% tags=["prose"]
found = {(m, "by hand"): best[m] for m in parts} | {(m, "mtma"): results[m].weights for m in parts}
corners = ["air", "air, water", "all three"]
table = {key: [*v, criterion(np.asarray(v), *parts[key[0]])] for key, v in sorted(found.items())}
pd.DataFrame(table, [*corners, "criterion"]).T.round(2) + 0.0

# %% [markdown]
# ## Why they are harder to minimise
#
# The fixed-design penalty is linear in $w$. This one is $w_m$ times $\psi(e_i(w))$, a product of
# two functions of $w$, and a product need not be convex. We walk along one edge of the simplex,
# from the smallest candidate to the largest, and draw both penalties.

# %%
share = np.linspace(0, 1, 1001)
edge = np.outer(share, [-1, 0, 1]) + [1, 0, 0]
panels = {}
for method, (loss, residuals, curvature) in parts.items():
    fit = loss.rho(edge @ residuals.T).sum(axis=1)
    random = criterion(edge, loss, residuals, curvature) - fit
    fixed = edge @ k * loss.constant(residuals[:, -1])
    panels[method] = pd.DataFrame({method: random, f"{method}c": fixed}, share)

# %%
plots.lines(
    dict(zip(["Huber's loss", "absolute loss"], panels.values(), strict=True)),
    xlabel="weight on the largest candidate",
    ylabel="penalty",
    sharey=False,
    alt="The penalties along an edge of the simplex. The fixed-design ones are straight. That "
    "of MA_H is a continuous curve, and that of MA_A is a staircase.",
)

# %% [markdown]
# The penalty of `MA_H` is a curve, with a slight kink wherever a residual crosses $\pm c$. Does the
# convex loss to which it is added straighten it out? A convex function never lies above the
# midpoint of a chord, so we try many chords.

# %%
start, end = rng.dirichlet(np.ones(3), (2, 20_000))
values = [criterion(each, *parts["MA_H"]) for each in (start, (start + end) / 2, end)]
bulge = values[1] - (values[0] + values[2]) / 2
print(f"Above the chord in {np.mean(bulge > 1e-9):.1%} of them, by up to {bulge.max():.2f}")

# %% tags=["claim"]
assert bulge.max() > 1e-3
jump = {method: panel[method].diff().abs().max() for method, panel in panels.items()}
assert jump["MA_H"] < 0.1 and jump["MA_A"] > 0.3  # between weights a thousandth apart

# %% [markdown]
# So the criterion of `MA_H` is not convex. Its bulges are small, but the guarantee of a single
# minimum is gone.
#
# The penalty of `MA_A` *jumps*. Its score is a sign, which flips whenever an averaged residual
# passes through zero. The vertices are worst: an absolute-loss fit passes exactly through $k_m$
# rows, so the smallest step away can flip several signs at once. Over the whole simplex, each row's
# zero is a line, and the lines cut the triangle into tiles.

# %%
plots.simplex(
    lambda w: criterion(w, *parts["MA_A"]),
    corners,
    points={"MA_A": results["MA_A"].weights},
    steps=150,
    alt="Contours of the MA_A criterion over the triangle of weights. They are broken by straight "
    "cliffs. The weights that mtma finds lie at the tip of a pale tile.",
)

# %% [markdown]
# Compare the smooth bowl of chapter 4. Here the shades break off along straight cliffs. Within a
# tile the criterion is linear, so each tile's lowest point is at one of its corners, on the edge of
# a cliff. A method that follows gradients can stop in the first such corner. `mtma`
# [alternates](../mtma/weights.py) between a linear programme with the signs held and exact searches
# along lines, which see the jumps. It starts from several points, the best single candidate and the
# fixed-design weights among them, and never ends above any. Still, the search is local. We measure
# it against the grid in 200 simulated samples of 30 rows, with two weak predictors and two
# outliers.


# %%
def against_grid(method):
    X = np.column_stack([np.ones(30), rng.normal(size=(30, 3))])
    y = X @ [1, 1, 0.4, 0.2] + rng.normal(size=30) + 15 * (np.arange(30) < 2)
    loss, result = parts[method][0], mtma.fit(X[:, 1:], y, method, candidates="nested")
    E = loss.fit(X, y, masks).residuals
    values = criterion(grid, loss, E, RandomDesign(loss, E, k, E[:, -1]).curvature)
    moved = abs(E @ (grid[values.argmin()] - result.weights)).mean()
    return {"excess": result.criterion - values.min(), "moved": moved}


trials = {m: pd.DataFrame([against_grid(m) for _ in range(200)]) for m in parts}
beaten = {m: trial[trial["excess"] > 1e-6] for m, trial in trials.items()}

# %% tags=["prose"]
Markdown(f"""
The grid's {len(grid):,} points beat the search for `MA_H` in {len(beaten["MA_H"])} of the samples,
and that for `MA_A` in {len(beaten["MA_A"])}. The largest shortfall for `MA_A` is
{max(trials["MA_A"]["excess"].max(), 0):.2f}, where one coefficient truly costs
{penalty["all correct"]["absolute"] / (w @ k):.2f}. Over all the samples, its fitted values differ
from those at the grid's best point by {trials["MA_A"]["moved"].mean():.3f} on average, and by
{trials["MA_A"]["moved"].max():.2f} in the worst sample; the errors have standard deviation 1. With
the paper's 31 candidates no grid is possible and misses may be more common. Read the weights of
`MA_A` as a good point, not as the minimum.
""")

# %% [markdown]
# ## Where does the lead of `MA_H` come from?
#
# In the paper's contaminated tables `MA_H` predicts slightly better than `MA_Hc`, and it is natural
# to credit the finer theory. But we have just seen that (3.12) also overcharges, and chapter 4
# found that choosing the weights costs more than the penalty allows. Perhaps a heavier penalty
# is all that is needed.
#
# We can separate the two explanations. We draw 400 samples from the paper's Setting A, which
# [chapter 7](07_simulations.ipynb#the-experiment) describes: 50 rows, five predictors, and 7% of
# the responses raised by 30. On each we try `MA_H` with the repaired curvature, and `MA_Hc` with
# its constant simply multiplied.

# %%
subsets = np.array([(1, *chosen) for chosen in product((0, 1), repeat=5)][1:], dtype=bool)


def prediction_errors(sample):
    fits = huber.fit(np.insert(sample.X, 0, 1, axis=1), sample.y, subsets)
    E, C = fits.residuals, huber.constant(fits.residuals[:, -1])
    criteria = {"MA_H": RandomDesign(huber, E, fits.k, E[:, -1])}
    criteria["MA_H, repaired"] = repaired(huber, E, fits.k)
    criteria |= {f"MA_Hc, C × {a}": FixedDesign(huber, E, fits.k, a * C) for a in (1, 1.25, 2)}
    new = np.insert(sample.X_test, 0, 1, axis=1) @ fits.coef.T
    return {a: abs(sample.y_test - new @ minimise(c).weights).mean() for a, c in criteria.items()}


# %%
race = pd.DataFrame([prediction_errors(Scenario(share=0.07).draw(rng)) for _ in range(400)])
baseline = race.pop("MA_Hc, C × 1")
change = race.sub(baseline, axis=0)

# %%
plots.dots(
    change.mean(),
    errors=2 * change.sem(),
    reference=0,
    xlabel="prediction error less that of MA_Hc",
    alt="Paired differences from MA_Hc with bars of two standard errors. MA_H is below zero, the "
    "repaired MA_H is near zero, and MA_Hc with a larger constant is below zero.",
)

# %% tags=["prose"]
gain = -change.mean()
Markdown(f"""
Points to the left of zero beat `MA_Hc`, whose error is {baseline.mean():.3f}. `MA_H` gains
{gain.iloc[0]:.4f}. The repair brings it closer to Appendix B, and changes that to
{round(gain.iloc[1], 4) + 0.0:.4f}. And `MA_Hc` gains {gain.iloc[2]:.4f} from a constant that is a
quarter larger, and {gain.iloc[3]:.4f} from one that is doubled. So in this setting we infer that
the lead comes from the size of the penalty and not from its form. That is no general advice to
double it: three of these five predictors are useless, which favours any push towards small models.
""")

# %% tags=["claim"]
if seed == 0:
    assert list(gain > 2 * change.sem()) == [True, False, True, True]

# %% [markdown]
# ## Are they asymptotically optimal?
#
# [Chapter 3](03_selection_to_averaging.ipynb#asymptotic-optimality) called a rule asymptotically
# optimal if its loss, divided by that of the best weights for the same candidates, tends to 1. The
# paper lists the property among its keywords, but **it states no theorem and proves none**. Its
# appendices argue that each criterion is roughly unbiased *for fixed weights*, and its conclusion
# leaves the properties of the chosen weights to later work. Optimality needs more: that the
# criterion's error be small beside the loss for *all* weights at once. We have not read the journal
# version ([Wang and others 2024](../docs/references.md#wang-and-others-2024)), which may go
# further. For absolute-loss fits with weights from cross-validation, see
# [Lu and Su (2015)](../docs/references.md#lu-and-su-2015).
#
# We can at least look. As in chapter 3, coefficient $j$ is $j^{-1.5}$ without end, and there are
# more nested candidates as $n$ grows. Now we do draw rows, with independent standard normal
# predictors, and one error in ten is ten times too large. The loss is the mean squared distance
# from $\mu$ on a new row. Near the truth $R$ is a parabola, so the ratios would be much the same in
# each method's own loss. The absolute loss is slow to fit, so we stop it sooner.

# %%
rules = {
    "MA_{}": methods.average_random_design,
    "MA_{}c": methods.average_fixed_design,
    "MS_{}": methods.select_fixed_design,
}


def chosen_weights(name, E, k):
    if name == "square":
        found = minimise(FixedDesign(Square(), E, k, Square().constant(E[:, -1], k[-1])))
        return {"MMA": found.weights, "Cp": np.eye(len(k))[found.vertices.argmin()]}
    found = {label: rule(losses[name], E, k, E[:, -1]) for label, rule in rules.items()}
    return {label.format(name[0].upper()): each.weights for label, each in found.items()}


def loss_ratios(name, n):
    k = np.arange(1, int(2 * n ** (1 / 3)) + 1)
    truth, beyond = k**-1.5, np.sqrt(special.zeta(3, len(k) + 1))  # what no candidate has
    X = np.insert(rng.normal(size=(n, len(k) - 1)), 0, 1, axis=1)
    noise = rng.normal(size=n) * np.where(rng.random(n) < 0.1, 10, 1)
    fits = losses[name].fit(X, X @ truth + rng.normal(0, beyond, n) + noise, k <= k[:, None])
    misses = np.vstack([(fits.coef - truth).T, np.full(len(k), beyond)])
    least = minimise(FixedDesign(Square(), misses, k, 0.0)).value
    weights = chosen_weights(name, fits.residuals, k)
    return {"least": least} | {a: ((misses @ w) ** 2).sum() / least for a, w in weights.items()}


# %%
repeats = {50: 300, 200: 150, 800: 60, 3200: 30}  # small samples are cheap, and vary more


def grow(name):
    sizes = [n for n in repeats if n <= 800 or name != "absolute"]
    runs = {n: pd.DataFrame([loss_ratios(name, n) for _ in range(repeats[n])]) for n in sizes}
    return pd.concat(runs)


growth = {name: grow(name) for name in losses}
least = pd.DataFrame({name: growth[name].pop("least") for name in losses}).groupby(level=0).mean()
logs = {name: np.log(table).groupby(level=0) for name, table in growth.items()}
typical = {name: np.exp(each.mean()) for name, each in logs.items()}

# %%
plots.lines(
    typical,
    errors={name: typical[name] * each.sem() for name, each in logs.items()},
    reference=1,
    logx=True,
    columns=3,
    xlabel="rows, n",
    ylabel="loss / loss of the best weights",
    alt="Loss over that of the best weights, against n, for each of the three losses. The robust "
    "ratios fall slowly, and all stay well above one. Selection lies above averaging.",
)

# %% tags=["prose"]
by_huber = typical["Huber"]
Markdown(f"""
The points are geometric means, with one standard error. For `MA_Hc` the ratio goes from
{by_huber.loc[50, "MA_Hc"]:.2f} to {by_huber.loc[3200, "MA_Hc"]:.2f}, and for `MA_H` it ends at
{by_huber.loc[3200, "MA_H"]:.2f}. Selection is behind in every panel. The robust averages approach 1
no more slowly than `MMA`, for which there is a proof. But no simulation can tell a limit of 1 from
a limit of 1.05, and there is reason for doubt. We saw that (3.12) and the wide kernel overcharge by
a factor that does not fade, and a price that stays too high shrinks too much for ever. Exercise 5.4
measures the harm.

Each panel has its own yardstick. At 800 rows the best average of least squares fits has
{least.loc[800, "square"] / least.loc[800, "Huber"]:.1f} times the loss of the best average of Huber
fits. Choosing the loss well matters more here than choosing the weights well.
""")

# %% tags=["claim"]
for table in typical.values():
    assert table.iloc[-1].idxmax() == table.columns[-1] and table.iloc[-1].min() > 1.2
assert least.loc[800, "square"] / least.loc[800, "Huber"] > by_huber.loc[800].max()
if seed == 0:
    at_800 = pd.concat(typical.values(), axis=1).loc[800]
    assert at_800.filter(like="MA_").max() < at_800["MMA"]
    assert all((typical[a].iloc[-1] < typical[a].iloc[0]).all() for a in ("absolute", "Huber"))

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 5.1: the terms that did not cancel
#
# Fit one correct model by least squares, with an intercept and $p$ normal predictors, and
# $\sigma = 1$. Its expected squared error on a new row is known exactly:
# $(1 + 1/n)(n - 2)/(n - p - 2)$. Find the optimism for $n = 15$ and $p = 5$, divided by the penalty
# $2k$.

# %% tags=["starter"]
excess = None

# %% tags=["solution"]
n, p = 15, 5
excess = (n * (1 + 1 / n) * (n - 2) / (n - p - 2) - (n - p - 1)) / (2 * (p + 1))
print(f"{excess:.2f}")

# %% [markdown] tags=["solution"]
# The expected loss on the old rows is $n - k$. The ratio tends to 1 as $n$ grows, but it has no
# bound as $p$ nears $n$. Neither criterion of the paper knows this.

# %% tags=["check"]
designs = np.insert(rng.normal(size=(20_000, 15, 5)), 0, 1, axis=2)
variance = np.linalg.inv(designs.mT @ designs).trace(axis1=1, axis2=2).mean()
check(excess, (15 * variance + 6) / 12, "How many degrees of freedom do residuals have?", rtol=0.02)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.2: break the mean leverage
#
# A straight line is fitted by least squares to $y = \beta (x^2 - 1)/\sqrt2 + \varepsilon$, where
# $x$ and $\varepsilon$ are standard normal. For $\beta = 2$, find the penalty of (B.5) and that of
# (3.11) for this one candidate. You will need $\mathrm{E}x^4 = 3$ and $\mathrm{E}x^6 = 15$.

# %% tags=["starter"]
both = None  # a pair: (B.5), then (3.11)

# %% tags=["solution"]
beta = 2
both = 2 * (2 + 6 * beta**2), 2 * 2 * (1 + beta**2)
print(both)

# %% [markdown] tags=["solution"]
# The target line is zero, so the bias is the whole curve, and $n$ times the leverage is $1 + x^2$.
# Then (B.5) is $2\,\mathrm{E}(1 + b^2)(1 + x^2)$, with $\mathrm{E}b^2 = \beta^2$ and
# $\mathrm{E}b^2x^2 = 5\beta^2$. The mean leverage treats the last as $\beta^2$ too. As $\beta$
# grows, (3.11) charges a third of the true price.

# %% tags=["check"]
bias, line = np.sqrt(2) * (z**2 - 1), np.column_stack([np.ones_like(z), z])
meat = line.T * (1 + bias**2) @ line
sandwich = 2 * np.trace(np.linalg.solve(line.T @ line, meat)), 4 * meat[0, 0] / len(z)
check(both, sandwich, "The leverage and the bias both grow with x.", rtol=0.01)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.3: outliers raise the price
#
# Suppose a share $q$ of the errors are huge, and scattered so widely that no two are near each
# other. The rest are standard normal, and the candidate is correct. For $q = 0.15$, by what factor
# does the denominator of (3.12) overprice a coefficient under Huber's loss, as $n$ grows?

# %% tags=["starter"]
factor = None

# %% tags=["solution"]
factor = (2 * stats.norm.cdf(1.345) - 1) / (2 * stats.norm.cdf(1.345 / np.sqrt(2)) - 1) / 0.85
print(f"{factor:.2f}")

# %% [markdown] tags=["solution"]
# The true curvature needs one error to be clean, and the estimate needs two, so it loses another
# factor $1 - q$. The more outliers, the heavier the penalty of `MA_H` is beside that of `MA_Hc`.
# Look for this in [chapter 7](07_simulations.ipynb): its lead grows with the contamination.

# %% tags=["check"]
spoilt = np.concatenate([z[5::10], 10 + 10 * np.arange(round(10_000 * 0.15 / 0.85))])
flattening = huber.curvature(spoilt, np.zeros(1))[0] / huber.curvature(spoilt, spoilt).mean()
check(factor, flattening, "How many errors must be clean in each probability?", rtol=0.005)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.4: break optimality with a wrong price
#
# Take chapter 3's orthogonal columns with a great many rows, so that the criterion's noise no
# longer matters. Coefficient $j$, squared and divided by its variance, is $s_j$, as given below. An
# average keeps a share $g_j$ of its estimate, at a risk of $g_j^2 + (1 - g_j)^2 s_j$. A criterion
# whose price is $a$ times too high chooses $g_j = 1 - a / (1 + s_j)$, or 0 if that is negative.
# Find the total risk for $a = 1.25$, about the overcharge of `MA_H`, divided by that for $a = 1$.

# %% tags=["starter"]
s = 1e9 * np.arange(1.0, 100_001) ** -3
overcharged = None  # a ratio, to three decimals


# %% tags=["solution"]
def total_risk(a, s=s):
    g = np.maximum(1 - a / (1 + s), 0)
    return np.sum(g**2 + (1 - g) ** 2 * s)


overcharged = total_risk(1.25) / total_risk(1)
print(f"{overcharged:.3f}, and {total_risk(2) / total_risk(1):.3f} for a doubled price")

# %% [markdown] tags=["solution"]
# A larger $n$ multiplies every $s_j$, which moves the doubtful coefficients further along the list
# and leaves the ratio as it is. So a price that stays too high is not asymptotically optimal here.
# But the harm is a few per cent, since the risk is flat near its minimum. At any $n$ that we could
# simulate it is lost beside the noise in the weights.

# %% tags=["claim", "solution"]
assert 1.01 < overcharged < 1.05
assert np.isclose(total_risk(1.25, s / 1000) / total_risk(1, s / 1000), overcharged, atol=0.002)

# %% tags=["check"]
kept = np.linspace(0, 1, 1001)[:, None]
coarse = s[10::20]  # every twentieth coefficient, each searched over a grid of shares
picks = [kept[((1 - kept) ** 2 * (1 + coarse) + 2 * a * kept).argmin(axis=0), 0] for a in (1.25, 1)]
totals = [np.sum(g**2 + (1 - g) ** 2 * coarse) for g in picks]
check(overcharged, totals[0] / totals[1], "A share cannot be negative.", atol=0.003)
