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
# # 4. The fixed-design criterion
#
# Appendix A of the paper, derived step by step with every approximation tested, and the four
# methods that come out of it. Mallows charges $2\sigma^2$ for each coefficient under the square
# loss. We want the fair price under any loss. In the methods' labels, `MA` is model averaging and
# `MS` model selection, `H` is Huber's loss and `A` the absolute loss, and a final `c` marks an
# average that charges one constant price.
#
# **Aims.** After this chapter you can derive the criterion (3.1), say which of its approximations
# fade as $n$ grows and which do not, and build `MA_Hc`, `MA_Ac`, `MS_H` and `MS_A` by hand.
#
# **Prerequisites.** The losses of [chapter 2](02_losses.ipynb), the criterion of
# [chapter 3](03_selection_to_averaging.ipynb), and Taylor's theorem.

# %% tags=["parameters"]
seed = 0
samples = 3000  # behind each simulated mean

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, stats

import mtma
from mtma import plots
from mtma.criteria import FixedDesign
from mtma.losses import Absolute, Huber, Square
from mtma.publish.selfcheck import check
from mtma.study.theory import minimisers, risk, score_product, targets
from mtma.weights import minimise

rng = np.random.default_rng(seed)
losses = {"square": Square(), "absolute": Absolute(), "Huber": Huber()}
absolute, huber = losses["absolute"], losses["Huber"]

# %% [markdown]
# ## What we want to estimate
#
# Section 3 of the paper chooses the weights $w$ to predict well. In a *fixed design* (section 3.1)
# we keep the rows $x_i$, and imagine new responses $\tilde y_i = \mu_i + \tilde\varepsilon_i$ at
# the same places. The fit $\hat\mu_i(w)$ has seen the old errors and not the new, so its loss on
# the old responses is too low. The expected shortfall is its **optimism**:
#
# $$
# \begin{aligned}
# \text{optimism} &= \mathrm{E} \sum_i \rho(\tilde y_i - \hat\mu_i(w)) \\
# &\quad - \mathrm{E} \sum_i \rho(y_i - \hat\mu_i(w)).
# \end{aligned}
# $$
#
# If we knew it, we could add it to the loss that we see. Here is the vocabulary for finding it.
#
# | Symbol | Meaning |
# | --- | --- |
# | $x_{im}$, $\hat\Theta_m$ | Short for chapter 3's $x_{i(m)}$ and $\hat\Theta_{(m)}$ |
# | $\psi$ | The derivative $\rho_1$ of $\rho$: a row's force, or *score* |
# | $R(t)$ | $\mathrm{E}\rho(\varepsilon + t)$, the expected loss at a bias of $t$ |
# | $R_1$, $R_2$ | Its slope and its *curvature* |
# | $\Theta^*_m$ | The *target* of candidate $m$: the coefficients with the least expected loss |
# | $b_{im}$ | Its *bias* at row $i$, $\mu_i - x_{im}^\top \Theta^*_m$ |
# | $u_{im}$ | $\varepsilon_i + b_{im}$, the residual that the target would leave |
# | $b_i$, $u_i$ | Their averages over the candidates, with weights $w$ |
#
# Our laboratory has three normal predictors, three nested candidates with equal weights, and the
# truth $\mu = 1 + x_1 + \beta x_2$. When $\beta = 0$ all three candidates are correct. Otherwise
# the smallest is biased. The errors are standard normal, so $R$ has a closed form, which
# [`risk`](../mtma/study/theory.py) evaluates; a last argument of 1 or 2 gives $R_1$ or $R_2$. In
# the same file, `targets` finds $\Theta^*$, and `minimisers` solves (2.2) for many samples at once.

# %%
masks = np.tri(4, dtype=bool)[1:]  # the columns of each candidate, the intercept first
k, w = masks.sum(axis=1), np.full(3, 1 / 3)
rows = np.column_stack([np.ones(1000), rng.normal(size=(1000, 3))])


def laboratory(n, beta, size=samples):
    X = rows[:n]
    mu = X @ [1, 1, beta, 0]
    return X, mu, mu + rng.normal(size=(size, n))


# %% [markdown]
# ## Step 1: the loss is nearly a quadratic
#
# Take one candidate and move its coefficients from the target by a small $\delta$. Each residual
# goes *down* by $x_{im}^\top \delta$, so Taylor's theorem gives
#
# $$
# \begin{aligned}
# & \sum_i \rho(u_{im} - x_{im}^\top \delta) \approx \\
# & \sum_i \rho(u_{im}) - \delta^\top V_m + \tfrac12 \delta^\top A_m \delta,
# \end{aligned}
# \tag{A.1}
# $$
#
# $$
# \begin{aligned}
# V_m &= \sum_i \psi(u_{im})\, x_{im}, \\
# A_m &= \sum_i R_2(b_{im})\, x_{im} x_{im}^\top.
# \end{aligned}
# $$
#
# The slope $V_m$ is random. Its mean is zero, because the target is where the expected loss is
# flat. In $A_m$, Taylor's theorem would have the second derivative of $\rho$ at each residual. We
# have put its expectation, $R_2$, since a sum over many rows bends like their average. That is how
# the absolute loss, which has no second derivative at the one point that matters, gets in. Only the
# last term may be averaged like this. A typical $\delta$ has size $1/\sqrt n$, and $V_m$ has size
# $\sqrt n$, so neither term fades as $n$ grows, but the noise in the curvature does.
#
# Here is the true change of loss in one sample as the slope of $x_1$ moves.


# %%
def profile(loss, n):
    X, mu, (y,) = laboratory(n, beta=1, size=1)
    bias = mu - X @ targets(loss, X, mu, masks)[0]
    u, x, step = y - mu + bias, X[:, 1], np.linspace(-4, 4, 161)
    delta = step / np.sqrt(n)
    exact = np.sum(loss.rho(u - np.outer(delta, x)) - loss.rho(u), axis=1)
    quadratic = -delta * (loss.psi(u) @ x) + delta**2 * (risk(loss, bias, 2) @ x**2) / 2
    return pd.DataFrame({"exact": exact, "quadratic (A.1)": quadratic}, index=step)


profiles = {
    f"{a}, n = {n}": profile(losses[a], n) for a in ("absolute", "Huber") for n in (15, 1000)
}

# %%
plots.lines(
    profiles,
    xlabel="change of the slope, times √n",
    ylabel="change of the summed loss",
    sharey=False,
    alt="Four panels compare the summed loss with its quadratic approximation. With 15 rows the "
    "absolute loss is a polygon that strays from the parabola. With 1000 rows they are close.",
)

# %% [markdown]
# With 15 rows the absolute loss is a polygon, and the parabola only sketches it. With 1,000 the
# polygon has so many sides that it follows the parabola. Huber's loss is smooth from the start. For
# the square loss (A.1) is exact, so we have not drawn it.

# %% tags=["claim"]
stray = {title: table.diff(axis=1).iloc[:, 1].abs().max() for title, table in profiles.items()}
if seed == 0:
    assert all(stray[f"{a}, n = 1000"] < stray[f"{a}, n = 15"] for a in ("absolute", "Huber"))

# %% [markdown]
# ## Step 2: the estimate is nearly linear
#
# The estimate minimises the left side of (A.1), so it lies near the minimum of the right:
#
# $$
# \delta_m = \hat\Theta_m - \Theta^*_m \approx A_m^{-1} V_m.
# \tag{A.2}
# $$
#
# For least squares this is the familiar $(X^\top X)^{-1}X^\top u$. We measure what (A.2) leaves
# out, relative to the size of $\delta_m$, in the biased candidate. The paper prints both (A.1) and
# (A.2) with the opposite sign of $V_m$, so we try that too.


# %%
def remainder(loss, n, sign=1):
    X, mu, Y = laboratory(n, beta=1, size=500)
    x, target = X[:, :2], targets(loss, X, mu, masks)[0, :2]
    A, V = x.T * risk(loss, mu - x @ target, 2) @ x, loss.psi(Y - x @ target) @ x
    delta = minimisers(loss, X, Y, masks[:1])[:, 0, :2] - target
    return np.linalg.norm(delta - sign * V @ np.linalg.inv(A)) / np.linalg.norm(delta)


cases = {"n = 10": (10, 1), "100": (100, 1), "1000": (1000, 1), "1000, printed sign": (1000, -1)}
left = pd.DataFrame({c: {a: remainder(losses[a], *cases[c]) for a in losses} for c in cases})
left.round(2)

# %% [markdown]
# The remainder is zero for the square loss and fades for the others, slowly for the absolute loss.
# With the printed sign it is twice the thing approximated: the formula points the wrong way. The
# slip runs through both appendices and does no harm, since the two wrong signs only ever meet in a
# product.

# %% tags=["claim"]
assert np.allclose(left.loc["square"], [0, 0, 0, 2], atol=1e-6)
assert np.allclose(left["1000, printed sign"], 2, atol=0.1)
assert (left.loc["absolute"].iloc[:3] > left.loc["Huber"].iloc[:3]).all()
if seed == 0:
    assert (left["1000"] < left["n = 10"] / 2).iloc[1:].all()

# %% [markdown]
# ## Step 3: optimism is a covariance
#
# Now average. At row $i$ the averaged fit differs from the averaged targets by
# $d_i = \sum_m w_m x_{im}^\top \delta_m$. The same expansion, (A.3), with the estimates put in,
# gives the loss on the old responses:
#
# $$
# \sum_i \rho(u_i) - \sum_i \psi(u_i)\, d_i + \tfrac12 Q,
# \tag{A.4}
# $$
#
# where $Q = \sum_i R_2(b_i)\, d_i^2$. New errors are independent of $d_i$, so we can average over
# them first. The loss on the new responses is $\sum_i R(b_i - d_i)$, or nearly
#
# $$
# \sum_i R(b_i) - \sum_i R_1(b_i)\, d_i + \tfrac12 Q.
# \tag{A.5}
# $$
#
# Take expectations of both, which are (A.6) and (A.7), and subtract. The first terms cancel, since
# $\mathrm{E}\rho(u_i) = R(b_i)$. The last terms are the same. And $R_1(b_i) = \mathrm{E}\psi(u_i)$,
# so the middle terms leave $\sum_i \mathrm{Cov}\{\psi(u_i), d_i\}$: optimism is how far each fitted
# value follows its own row's score, as it is for least squares
# ([Efron 2004](../docs/references.md#efron-2004)). By (A.2), each $\delta_m$ in $d_i$ is a sum over
# independent rows, of which only row $i$ is correlated with $\psi(u_i)$. That row adds
# $A_m^{-1} x_{im}\, \psi(u_{im})$ to $\delta_m$. Hence
#
# $$
# \text{optimism} \approx \sum_m w_m \sum_i c_{im}\, x_{im}^\top A_m^{-1} x_{im},
# \tag{A.8}
# $$
#
# with $c_{im} = \mathrm{Cov}\{\psi(u_i), \psi(u_{im})\}$. The paper's result is right, though its
# lines before it are misprinted: $Q$ lacks its sum over $i$, and (A.7) loses the $\tfrac12$ and
# starts from the loss at the estimates where it should have the targets. Exercise 4.1 shows that
# the printed (A.7) has another value.
#
# To simulate the optimism we need no new responses, since we know $R$. We also subtract the same
# gap at the targets. That has mean zero and carries most of the noise: a *control variate*.


# %%
def gap(loss, mu, Y, fitted):
    return np.sum(risk(loss, mu - fitted) - loss.rho(Y - fitted), axis=1)


def optimism(loss, n, beta):
    X, mu, Y = laboratory(n, beta)
    fitted, target = w @ minimisers(loss, X, Y, masks) @ X.T, w @ targets(loss, X, mu, masks) @ X.T
    return gap(loss, mu, Y, fitted) - gap(loss, mu, Y, target)


# %% [markdown]
# ## Step 4: three simplifications
#
# The biases in (A.8) are unknown, so the paper follows
# [Burman and Nolan (1995)](../docs/references.md#burman-and-nolan-1995) and simplifies.
#
# 1. Replace each $R_2(b_{im})$ in $A_m$ by its mean over the rows, $\bar R_m$. Then
#    $x_{im}^\top A_m^{-1} x_{im} = h_{im} / \bar R_m$, where $h_{im}$ is the ordinary leverage.
# 2. Replace each $c_{im}$ by its mean, $\bar c_m$. Leverages add up to $k_m$, so this is the same
#    as giving every row the leverage $k_m / n$. With $C_m = \bar c_m / \bar R_m$ we reach
#
# $$
# \text{optimism} \approx \sum_m w_m k_m C_m.
# \tag{A.9}
# $$
#
# 3. Pretend that every candidate has the biases of the largest model. The average then has them
#    too, each covariance becomes a variance, and every $C_m$ is one number, (A.10). With $M$ for
#    the largest model,
#
# $$
# C_m \approx C = \frac{\sum_i \mathrm{Var}\,\psi(u_{iM})}{\sum_i R_2(b_{iM})}.
# \tag{3.2}
# $$
#
# If that model is correct its biases are zero, and $C = \mathrm{Var}\,\psi(\varepsilon) / R_2(0)$.
# Last, let the loss that we see stand for its expectation, (A.11). That is the criterion:
#
# $$
# \sum_i \rho(y_i - \hat\mu_i(w)) + C \sum_m w_m k_m.
# \tag{3.1}
# $$
#
# Its minimiser over the simplex is (3.3), and the average with those weights is (3.4). A
# coefficient is dear when the scores are noisy, and cheap when the expected loss is sharply curved.
# For the square loss, $C = 4\sigma^2/2$, and (3.1) is Hansen's criterion (3.5). Below,
# `score_product(loss, s, t)` is $\mathrm{E}\,\psi(\varepsilon + s)\,\psi(\varepsilon + t)$.

# %%
C = {a: score_product(loss, 0.0, 0.0) / risk(loss, 0.0, 2) for a, loss in losses.items()}
pd.DataFrame(C, index=["C for standard normal errors"]).round(3)

# %% [markdown]
# ## Does the penalty match the optimism?
#
# We divide the simulated optimism by the penalty of (3.1), so that 1 is a perfect match. Here and
# below, error bars reach two standard errors either way.


# %%
def by_size(beta):
    runs = {n: {a: optimism(losses[a], n, beta) for a in losses} for n in (8, 30, 120, 500)}
    table = pd.concat({n: pd.DataFrame(run) for n, run in runs.items()})
    return (table / (pd.Series(C) * (w @ k))).groupby(level=0)


ratios = {"all candidates correct": by_size(0), "one biased (β = 2)": by_size(2)}

# %%
plots.lines(
    {title: ratio.mean() for title, ratio in ratios.items()},
    errors={title: 2 * ratio.sem() for title, ratio in ratios.items()},
    xlabel="rows, n",
    ylabel="optimism / penalty",
    reference=1,
    logx=True,
    alt="With correct candidates, optimism over penalty is near one, and for the absolute "
    "loss rises towards it as n grows. With a biased candidate it stays below one for the absolute "
    "and Huber losses, however large n is.",
)

# %% tags=["prose"]
correct, biased = (ratio.mean() for ratio in ratios.values())
Markdown(f"""
For the square loss the penalty is exact, at any $n$ and with any bias. With correct candidates,
Huber's ratio is {correct.loc[8, "Huber"]:.2f} even at 8 rows. That of the absolute loss climbs
from {correct.loc[8, "absolute"]:.2f} to {correct.loc[500, "absolute"]:.2f}, as the slow remainder
of step 2 fades. The right panel shows a failure that more rows do not cure. At $n = 500$ the ratios
are {biased.loc[500, "Huber"]:.2f} for Huber's loss and {biased.loc[500, "absolute"]:.2f} for the
absolute loss: the criterion overcharges. To find the step at fault, we compute the penalty after
each one.
""")


# %%
def stages(loss, X, mu):
    b = mu - targets(loss, X, mu, masks) @ X.T
    covariances = score_product(loss, b, w @ b) - risk(loss, b, 1) * risk(loss, w @ b, 1)
    each = []
    for mask, c, R2 in zip(masks, covariances, risk(loss, b, 2), strict=True):
        x = X[:, mask]
        full, flat = (np.diag(x @ np.linalg.solve(x.T * r @ x, x.T)) for r in (R2, R2.mean()))
        each.append([c @ full, c @ flat, c.mean() * mask.sum() / R2.mean()])
    return w @ each


X, mu, _ = laboratory(500, beta=2, size=1)
penalties = {name: stages(loss, X, mu) / (C[name] * w @ k) for name, loss in losses.items()}

# %% tags=["prose"]
steps = ["covariance (A.8)", "1. mean curvature", "2. mean covariance (A.9)"]
ladder = pd.DataFrame(penalties, steps)
ladder.loc["3. one constant (3.1)"] = 1.0
se = ratios["one biased (β = 2)"].sem().loc[500]
simulated = pd.DataFrame({"simulated": biased.loc[500], "its standard error": se}).T
pd.concat([simulated, ladder]).round(2)

# %% [markdown]
# Every entry is a multiple of the final penalty. The covariance formula (A.8) agrees with the
# simulation, so the expansions are sound. The first two simplifications cost little. The third
# costs most. A bounded score reacts to $\varepsilon_i$ only near its own zero, and a bias moves
# that zero. So the scores of the average and of a differently biased candidate share less than
# (3.2) assumes. In the method's defence, the error is a unit or two of loss, while such a bias
# costs an amount proportional to $n$. The criterion will avoid those weights anyway.

# %% tags=["claim"]
for ratio in ratios.values():
    assert (abs(ratio.mean()["square"] - 1) < 5 * ratio.sem()["square"]).all()
assert correct.loc[8, "absolute"] < correct.loc[500, "absolute"]
assert (biased.loc[500, ["absolute", "Huber"]] < 0.95).all()
assert np.allclose(ladder["square"], 1, atol=1e-4)
if seed == 0:
    assert (abs(biased.loc[500] - ladder.iloc[0]) < 3 * se).all()
    assert (ladder[["absolute", "Huber"]].diff().abs().idxmax() == "3. one constant (3.1)").all()

# %% [markdown]
# ## Step 5: estimating the constant
#
# Section 3.1.1 of the paper works out $C$ for each loss.
#
# **Absolute loss.** Let the errors have distribution $F$ and density $f$. At a bias $b$ the score
# is $-1$ with probability $p = F(-b)$ and $+1$ otherwise, so its variance is $4p(1 - p)$, which is
# (3.7). Its mean is $R_1(b) = 1 - 2F(-b)$, so $R_2(b) = 2f(-b)$; the paper's $2f(b)$ is the same
# for symmetric errors. The ratio of their sums over the rows is (3.8). With no bias, $p = 1/2$ and
# $C = 1/\{2f(0)\}$. The paper estimates $f$ by a *kernel*: put a small bump of area 1 on each
# residual, and average the bumps. Its bump is that of
# [Epanechnikov (1969)](../docs/references.md#epanechnikov-1969), the cap of a parabola, and its
# *bandwidth*, the bump's width, is half the residuals' interquartile range. We
# [infer from its tables](09_what_reproduces.ipynb#from-the-text-alone) that width here means
# standard deviation.
#
# **Huber's loss.** The score is $2\varepsilon$ clipped at $\pm 2c$, and
# $R_2(0) = 2P(\lvert\varepsilon\rvert \le c)$. Averages over the residuals $e_i$ give
#
# $$
# \hat C = \frac{2 \sum_i \min(e_i^2, c^2)}{\sum_i 1(\lvert e_i \rvert \le c)}.
# \tag{3.10}
# $$


# %%
def c_absolute(e):
    h = np.sqrt(5) * stats.iqr(e, axis=0) / 2  # the kernel's half-width
    return 1 / (2 * np.mean(0.75 * np.maximum(1 - (e / h) ** 2, 0) / h, axis=0))


def c_huber(e, c=1.345):
    return 2 * np.sum(np.minimum(e**2, c**2), axis=0) / np.sum(abs(e) <= c, axis=0)


# %% [markdown]
# How good are these estimates? We apply them to the largest model's residuals in 500 samples,
# beside the usual $2\hat\sigma^2$ for the square loss.


# %%
def estimated(name, n):
    X, _, Y = laboratory(n, beta=0, size=500)
    e = (Y - minimisers(losses[name], X, Y, masks[-1:])[:, 0] @ X.T).T
    constant = {"square": Square().constant(e, 4), "absolute": c_absolute(e), "Huber": c_huber(e)}
    return np.quantile(constant[name] / C[name], [0.5, 0.1, 0.9])


spreads = pd.DataFrame({a: {f"n = {n}": estimated(a, n) for n in (20, 100, 1000)} for a in losses})
spreads.map(lambda quantiles: "{:.2f} ({:.2f} to {:.2f})".format(*quantiles))

# %% tags=["prose"]
population = stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1])
Markdown(f"""
The table gives the median of $\\hat C / C$, and the range of the middle 80% of samples. At 20 rows
all three are noisy. Huber's is also low there, since fitted residuals are smaller than errors and
(3.10) has no $n - k$. It is right in the end. The absolute loss's is not: its bandwidth does not
shrink with $n$, so the kernel always flattens the peak of $f$, and the ratio tends to
{c_absolute(population) / C["absolute"]:.2f}.
""")

# %% tags=["claim"]
medians = spreads.map(lambda quantiles: quantiles[0])
assert medians.loc["n = 20", "Huber"] < 0.9
assert np.allclose(medians.iloc[-1], [1, c_absolute(population) / C["absolute"], 1], atol=0.02)
assert medians.loc["n = 1000", "absolute"] > 1.15

# %% [markdown]
# ## Two things that the derivation leaves out
#
# **The weights are chosen.** Every step took $w$ as fixed, yet (3.3) picks the $w$ that looks best
# on these data. That is more fitting, which nobody pays for. We redo the simulation with the
# weights that minimise (3.1), using the true $C$, Huber's loss and correct candidates.

# %%
X, mu, Y = laboratory(100, beta=0)
fits = minimisers(huber, X, Y, masks) @ X.T
residuals = (Y[:, None] - fits).mT
chosen = np.array([minimise(FixedDesign(huber, E, k, C["Huber"])).weights for E in residuals])
averaged = np.einsum("sm,smi->si", chosen, fits)
picked = (gap(huber, mu, Y, averaged) - gap(huber, mu, Y, mu)) / (C["Huber"] * np.mean(chosen @ k))

# %% tags=["prose"]
Markdown(f"""
The true optimism is {picked.mean():.2f} times the penalty (standard error {stats.sem(picked):.2f}),
with only three candidates to choose from. So use the criterion to choose, and do not quote its
minimum as a prediction error.
""")

# %% tags=["claim"]
assert picked.mean() > 1 + 5 * stats.sem(picked)

# %% [markdown]
# **The Huber fit is not the one assumed.** The derivation needs each candidate to minimise the very
# loss that the criterion uses, (2.2), and so far ours have. But the paper's tables are reproduced
# by Huber's Proposal 2, which clips residuals at $c$ times an estimated scale, while the criterion
# clips them at $c$. `mtma` follows the tables. The two agree when the errors have standard
# deviation $\sigma = 1$. To try another $\sigma$, we may leave the errors alone and give the
# criterion the threshold $c/\sigma$, since Proposal 2 does not care about units.

# %%
proposal2 = np.array([huber.fit(X, y, masks).coef for y in Y]) @ X.T
found = {}
for sigma in (0.3, 1, 3):
    loss = Huber(1.345 / sigma)
    penalty = score_product(loss, 0.0, 0.0) / risk(loss, 0.0, 2) * w @ k
    excess = gap(loss, mu, Y, w @ proposal2) - gap(loss, mu, Y, mu)
    found[f"Proposal 2, σ = {sigma}"] = excess / penalty
found = pd.DataFrame(found).agg(["mean", "sem"]).T
found.set_axis(["optimism / penalty", "standard error"], axis=1).round(2)

# %% tags=["prose"]
Markdown(f"""
At $\\sigma = 1$, as in most of the paper's simulations, Proposal 2 does no harm. At $\\sigma = 3$
the ratio is {found["mean"].iloc[2]:.2f}: the fit and the criterion clip different rows, and (3.2)
is no longer the covariance of their scores. The option `scaled=True` measures the criterion in
scales too, which makes every $\\sigma$ like $\\sigma = 1$.
""")

# %% tags=["claim"]
off = (found["mean"] - 1) / found["sem"]
assert abs(off.iloc[1]) < 5 and off.iloc[2] < -5

# %% [markdown]
# ## The four methods by hand
#
# Take 40 rows with a weak second predictor, and spoil three responses. **`MA_Hc`** fits each
# candidate as in chapter 2, estimates $C$ from the largest, and minimises (3.1). A convex loss of
# residuals that are linear in $w$ is convex, and the penalty is linear. So a general solver will
# do.

# %%
X, _, (y,) = laboratory(40, beta=0.35, size=1)
y[:3] += 20
E = huber.fit(X, y, masks).residuals  # a column for each candidate


def criterion(w):
    return huber.rho(E @ w).sum() + c_huber(E[:, -1]) * w @ k


simplex = {"bounds": [(0, 1)] * 3, "constraints": optimize.LinearConstraint(np.ones(3), 1, 1)}
ma_hc = optimize.minimize(criterion, w, method="SLSQP", tol=1e-12, **simplex).x

# %% [markdown]
# **`MA_Ac`** is a *linear programme*: a linear cost under linear constraints, which SciPy solves
# exactly. Write each averaged residual as $r_i^+ - r_i^-$ with both parts non-negative, and
# minimise the sum of all the parts plus the penalty.

# %%
L = absolute.fit(X, y, masks).residuals
cost = np.concatenate([c_absolute(L[:, -1]) * k, np.ones(80)])
equations = np.block([[L, -np.eye(40), np.eye(40)], [np.ones(3), np.zeros(80)]])
ma_ac = optimize.linprog(cost, A_eq=equations, b_eq=np.append(np.zeros(40), 1)).x[:3]

# %% [markdown]
# At a vertex of the simplex, (3.1) is the criterion of
# [Burman and Nolan (1995)](../docs/references.md#burman-and-nolan-1995) for selecting one model
# (the paper's Remark 1):
#
# $$
# \sum_i \rho(e_{im}) + C k_m,
# \tag{4.3}
# $$
#
# with the same constant, restated as (4.4). **`MS_H`** and **`MS_A`** take the lowest vertex. From
# the paper's tables [we infer](09_what_reproduces.ipynb#from-the-text-alone) one difference: these
# two estimate $C$ from each candidate's own residuals $e_{im}$, and so may not pick the corner that
# is lowest under a shared $C$.

# %%
ms_h = np.eye(3)[np.argmin(huber.rho(E).sum(axis=0) + c_huber(E) * k)]
ms_a = np.eye(3)[np.argmin(abs(L).sum(axis=0) + c_absolute(L) * k)]

by_hand = {"MA_Hc": ma_hc, "MA_Ac": ma_ac, "MS_H": ms_h, "MS_A": ms_a}
for method, weights in by_hand.items():
    assert np.allclose(
        weights, mtma.fit(X[:, 1:], y, method, candidates="nested").weights, atol=1e-3
    )
corners = ["x1", "x1 + x2", "x1 + x2 + x3"]
pd.DataFrame(by_hand, corners).T.round(2) + 0.0

# %%
plots.simplex(
    criterion,
    corners,
    points={"MA_Hc": ma_hc, "MS_H": ms_h},
    alt="Contours of the fixed-design Huber criterion over the triangle of weights. They form one "
    "bowl, with MA_Hc at its lowest point and MS_H at a corner.",
)

# %% tags=["prose"]
Markdown(f"""
All four equal `mtma`'s. The contours form a single bowl. Selection must take a corner, where the
criterion is {criterion(ms_h):.2f}; averaging may go anywhere, and finds {criterion(ma_hc):.2f}. The
three outliers make up most of those totals, but they add almost the same amount everywhere, and so
have little say in the weights.
""")

# %% tags=["claim"]
by_corner = {"outliers": huber.rho(E[:3]).sum(axis=0), "all": huber.rho(E).sum(axis=0)}
assert (by_corner["outliers"] > by_corner["all"] / 2).all()
assert np.ptp(by_corner["outliers"]) < 0.05 * by_corner["outliers"].min()

# %% [markdown]
# ## The bowl as an outlier moves
#
# We can watch an outlier lose its say. We take the three mistakes out again, and move one response
# up or down: that of the row with the largest $x_2$. At each stop of the slider the candidates are
# refitted, and the contours show how far the criterion lies above its minimum, which is at `MA_Hc`.
# The weights of `MMA`, which minimise another criterion, are there to compare.

# %%
unspoiled, row = y - 20 * (np.arange(40) < 3), X[:, 2].argmax()
moves = [-64, -16, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 16, 64]
responses = {move: unspoiled + move * (np.arange(40) == row) for move in moves}
weights_at = {
    move: {m: mtma.fit(X[:, 1:], z, m, candidates="nested").weights for m in ("MA_Hc", "MMA")}
    for move, z in responses.items()
}


def bowl(move):
    E = huber.fit(X, responses[move], masks).residuals
    moved = FixedDesign(huber, E, k, c_huber(E[:, -1]))
    lowest = moved(weights_at[move]["MA_Hc"])
    return plots.simplex(
        lambda w: moved(w) - lowest,
        corners,
        points=weights_at[move],
        label="criterion above its minimum",
        alt=f"The Huber criterion over the triangle when one response is moved by {move}.",
    )


def in_words(move):
    shown = {m: ", ".join(f"{each:.2f}" for each in w) for m, w in weights_at[move].items()}
    return f"Weights of MA_Hc: {shown['MA_Hc']}; of MMA: {shown['MMA']}."


# %%
plots.slider(bowl, moves, label="The response is moved by", start=0, caption=in_words)

# %% [markdown]
# While the row is still within reach of the fits, it is evidence about $x_2$, and the bowl shifts
# with it. Once it is beyond the threshold in all three candidates, its loss is a straight line in
# its residual. Moving it further then adds the same amount at every point of the triangle, so the
# bowl and its minimum stand still. `MMA` has no such limit. It ends with the weights that the one
# row asks for, whatever the other 39 say.

# %% tags=["claim"]
for side in (-1, 1):
    assert np.allclose(*(weights_at[side * move]["MA_Hc"] for move in (16, 64)), atol=1e-4)
alone = mtma.fit(X[:, 1:], 1.0 * (np.arange(40) == row), "MMA", candidates="nested").weights
if seed == 0:
    assert not np.allclose(weights_at[-4]["MA_Hc"], weights_at[4]["MA_Hc"], atol=0.1)
    assert all(np.allclose(weights_at[move]["MMA"], alone, atol=0.15) for move in (-64, 64))

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 4.1: the misprinted line
#
# Read with its sum restored, the printed (A.7) says that the optimism is $\mathrm{E}Q$. Work out
# $\mathrm{E}Q$ for the square loss in our laboratory, with equal weights and $\sigma = 1$, and
# compare it with the penalty. Here $d = \sum_m w_m H_m \varepsilon$, where the $H_m$ are the hat
# matrices.

# %% tags=["starter"]
expected_q = None  # a number

# %% tags=["solution"]
expected_q = 2 * w @ np.minimum.outer(k, k) @ w
print(f"E Q = {expected_q:.2f}, and the optimism is {2 * w @ k:.2f}")

# %% [markdown] tags=["solution"]
# $Q = 2 d^\top d$, and for nested models the trace of $H_m H_l$ is the smaller of $k_m$ and $k_l$.
# This equals the optimism at a vertex and is lower everywhere else. The printed line would do for
# selection, but not for averaging.

# %% tags=["claim", "solution"]
assert expected_q < 2 * w @ k

# %% tags=["check"]
smoother = np.tensordot(w, [rows[:9, m] @ np.linalg.pinv(rows[:9, m]) for m in masks], 1)
check(expected_q, 2 * np.sum(smoother**2), "What is the product of two nested projections?")

# %% [markdown] tags=["exercise"]
# ### Exercise 4.2: the price under contamination
#
# Suppose, as in one of the paper's simulations, that 15% of the errors have standard deviation 25
# and the rest 1. Find $C$ of (3.2) for the square loss and for the absolute loss. By what factor
# has each risen?

# %% tags=["starter"]
prices = None  # a pair: C for the square loss, and for the absolute loss

# %% tags=["solution"]
prices = 2 * (0.85 + 0.15 * 25**2), 1 / (2 * stats.norm.pdf(0) * (0.85 + 0.15 / 25))
print(f"Factors of {prices[0] / C['square']:.1f} and {prices[1] / C['absolute']:.2f}")

# %% [markdown] tags=["solution"]
# The variance belongs almost wholly to the outliers, so `MMA` comes to find every predictor too
# dear. The density at zero only notices that some rows have left the centre.

# %% tags=["check"]
t = np.linspace(-250, 250, 50_001)
density = 0.85 * stats.norm.pdf(t) + 0.15 * stats.norm.pdf(t, scale=25)
check(
    prices,
    (2 * np.average(t**2, weights=density), 0.5 / density.max()),
    "The errors are a mixture.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.3: break the common error distribution
#
# Exercise 3.3 gave least squares unequal variances. Now try the absolute loss. In `rows[:100]`, let
# the error of row $i$ be normal with standard deviation $1 + x_{i1}^2$, and take the smallest
# candidate alone, with $\beta = 0$. Find the optimism from (A.8), and divide it by the penalty of
# (A.9). Which simplification has failed?

# %% tags=["starter"]
ratio = None  # a number

# %% tags=["solution"]
x = rows[:100, :2]
curvature = 2 * stats.norm.pdf(0) / (1 + x[:, 1] ** 2)
ratio = np.trace(np.linalg.solve(x.T * curvature @ x, x.T @ x)) / (2 / curvature.mean())
print(f"{ratio:.2f}")

# %% [markdown] tags=["solution"]
# The first. A sign has variance 1 however wide the errors are, so every $c_{im}$ is 1. But the
# curvature $2f(0)$ is lowest in the rows with the most leverage. The slope is held less firmly than
# the mean curvature suggests, and the criterion undercharges. Chapter 5 meets the same failure with
# no change in the errors.

# %% tags=["claim", "solution"]
assert ratio > 1.1

# %% tags=["check"]
basis, peak = np.linalg.qr(rows[:100, :2])[0], stats.norm.pdf(0, scale=1 + rows[:100, 1] ** 2)
firmness = np.linalg.svdvals(np.sqrt(peak / peak.mean())[:, None] * basis)
check(ratio, np.mean(firmness**-2), "Each row has its own density at zero. What is Var ψ?")
