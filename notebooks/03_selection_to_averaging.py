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
# # 3. From selection to averaging
#
# Why a coefficient should have a price, how Mallows' $C_p$ uses that price to select a model, and
# how Hansen's `MMA` uses it to average them. Everything here is least squares, where the argument
# is exact. The paper's criteria are this argument carried over to other losses.
#
# **Aims.** After this chapter you can derive the penalty $2\sigma^2 k$, compute $C_p$ and the `MMA`
# weights by hand, set them beside AIC and BIC, say when averaging beats selection, and state what
# asymptotic optimality does and does not promise.
#
# **Prerequisites.** [Chapter 1](01_one_outlier.ipynb), the hat matrix of least squares, and the
# trace of a matrix.

# %% tags=["parameters"]
seed = 0

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, special, stats

import mtma
from mtma import plots
from mtma.criteria import FixedDesign
from mtma.publish.selfcheck import check

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Candidates
#
# We observe $y_i = \mu_i + \varepsilon_i$, with independent errors of mean zero and variance
# $\sigma^2$, and we want to estimate the means $\mu_i$. We have $M$ *candidate models*. Candidate
# $m$ uses $k_m$ of the columns, the intercept among them:
#
# $$
# y_i = x_{i(m)}^\top \Theta_{(m)} + \varepsilon_{i(m)}. \tag{2.1}
# $$
#
# We do not suppose that a candidate is true. If it leaves out a predictor that matters, its error
# $\varepsilon_{i(m)}$ contains what was left out. Its fitted values are $\hat\mu_{(m)} = H_m y$,
# where $H_m = X_m (X_m^\top X_m)^{-1} X_m^\top$ is the hat matrix of its columns $X_m$. We need one
# fact about hat matrices: the trace of $H_m$ is $k_m$. The diagonal entries that add up to it are
# the rows' *leverages*. Each says how closely a fitted value follows its own response, and is large
# for a row with unusual predictors.
#
# Our example has 40 rows and eight predictors, whose coefficients fade away:
# $1, 1/2^{1.5}, 1/3^{1.5}$, and so on. Every predictor matters a little, as is usual outside
# textbooks. The candidates are *nested*: the first has $x_1$, the second $x_1$ and $x_2$, and the
# last has all eight. The predictors stay fixed throughout the chapter, and only the errors are
# drawn again.

# %%
n, p, sigma = 40, 8, 1.0
X = pd.DataFrame(rng.normal(size=(n, p)), columns=[f"x{j}" for j in range(1, p + 1)])
mu = X.to_numpy() @ np.arange(1, p + 1) ** -1.5
y = mu + sigma * rng.normal(size=n)

design = np.column_stack([np.ones(n), X])
k = np.arange(2, p + 2)
H = np.array([design[:, :size] @ np.linalg.pinv(design[:, :size]) for size in k])
assert np.allclose(np.trace(H, axis1=1, axis2=2), k)

# %% [markdown]
# ## The fit flatters itself
#
# The residual sum of squares cannot choose among these candidates. Adding a column never raises it,
# so it always prefers the largest. What we care about is the error on *new* responses
# $\tilde y = \mu + \tilde\varepsilon$, at the same predictors but with fresh errors. How different
# are the two?
#
# Take any estimate of the form $\hat\mu = Hy$, with $H$ fixed. Write each residual as
# $(\mu - \hat\mu) + \varepsilon$ and expand the square:
#
# $$
# \begin{aligned}
# \|y - \hat\mu\|^2 = {} & \|\mu - \hat\mu\|^2 + \|\varepsilon\|^2 \\
# & + 2\,\varepsilon^\top (\mu - \hat\mu).
# \end{aligned}
# $$
#
# The same holds for the new responses, with $\tilde\varepsilon$ in place of $\varepsilon$. The
# first two terms have the same expectation in both cases. The last does not. The new errors are
# independent of the fit, so for them it has mean zero. But the old errors are *in* the fit:
# $\hat\mu = H\mu + H\varepsilon$, and so
#
# $$
# \begin{aligned}
# \mathrm{E}\,\varepsilon^\top (\mu - \hat\mu) &= -\mathrm{E}\,\varepsilon^\top H \varepsilon \\
# &= -\sum_{i,j} H_{ij}\, \mathrm{E}\,\varepsilon_i \varepsilon_j \\
# &= -\sigma^2 \operatorname{tr} H.
# \end{aligned}
# $$
#
# Subtract the two expansions:
#
# $$
# \mathrm{E}\,\|\tilde y - \hat\mu\|^2 = \mathrm{E}\,\|y - \hat\mu\|^2
# + 2\sigma^2 \operatorname{tr} H.
# $$
#
# The gap is called the *optimism* ([Efron 2004](../docs/references.md#efron-2004)). For candidate
# $m$ it is $2\sigma^2 k_m$. Each coefficient lets the fit chase the noise a little, which makes the
# old data look better by $\sigma^2$ and the new data worse by $\sigma^2$. We never assumed that the
# candidate was true, nor that the errors were normal. Let us watch it happen, over 5,000 pairs of
# old and new responses.

# %%
old, new = mu[:, None] + sigma * rng.normal(size=(2, n, 5000))
on_old = ((old - H @ old) ** 2).sum(axis=1)  # a row for each candidate, a column for each sample
on_new = ((new - H @ old) ** 2).sum(axis=1)

average = pd.DataFrame({"old data": on_old.mean(axis=1), "new data": on_new.mean(axis=1)}, index=k)
average["old data + 2σ²k"] = average["old data"] + 2 * sigma**2 * k

# %%
plots.lines(
    average,
    xlabel="number of coefficients k",
    ylabel="mean sum of squared errors",
    alt="Error against model size. On the old data it falls steadily. On new data it falls and "
    "then rises. The old error plus the penalty lies on top of the new error.",
)

# %% tags=["prose"]
Markdown(f"""
On the old data the error falls with every coefficient. On new data it is lowest at
$k = {average["new data"].idxmin()}$ and then climbs. The later predictors do have an effect, but
it is so small that estimating it adds more variance than ignoring it adds bias: *the true model is
not the best one to use*. The third line is the first plus $2\\sigma^2 k$. It lies on the second, as
the algebra promised, and it needs no new data.
""")

# %% tags=["claim"]
gap = on_new - on_old
assert (np.abs(gap.mean(axis=1) - 2 * sigma**2 * k) < 5 * stats.sem(gap, axis=1)).all()
assert average["new data"].idxmin() < k[-1]

# %% [markdown]
# ## Selection: Mallows' Cp
#
# [Mallows (1973)](../docs/references.md#mallows-1973) turned this into a rule. Estimate each
# candidate's error on new data by
#
# $$
# \|y - \hat\mu_{(m)}\|^2 + 2\hat\sigma^2 k_m,
# $$
#
# and select the candidate for which it is smallest. (His $C_p$ is this divided by $\hat\sigma^2$,
# less $n$, which ranks the candidates in the same order.) The variance is unknown. A small
# candidate's residuals would overstate it, since they contain the predictors left out, so we take
# it from the largest: $\hat\sigma^2 = \|y - \hat\mu_{(M)}\|^2 / (n - k_M)$.

# %%
E = (y - H @ y).T  # the residuals: a column for each candidate
variance = E[:, -1] @ E[:, -1] / (n - k[-1])
cp = (E**2).sum(axis=0) + 2 * variance * k

result = mtma.fit(X, y, method="MMA", candidates="nested")
assert np.allclose(cp, result.candidates["criterion"])

sizes = pd.Index(k, name="k")
pd.DataFrame({"fit": (E**2).sum(axis=0), "penalty": 2 * variance * k, "total": cp}, sizes).round(1)

# %% tags=["prose"]
best, second = np.argsort(cp)[:2]
wins = np.bincount(
    (on_old + 2 * on_old[-1] / (n - k[-1]) * k[:, None]).argmin(axis=0), minlength=p
) / len(old.T)
Markdown(f"""
For our sample the winner has $k = {k[best]}$, ahead of
$k = {k[second]}$ by {cp[second] - cp[best]:.1f}. Another sample could easily reverse that. Over the
5,000 samples above, even the most frequent winner is chosen only {100 * wins.max():.0f}% of the
time, and {(wins > 0.05).sum()} different candidates win more than one time in twenty. Selection
treats a narrow victory as a certain one. It gives the winner everything, and when a tiny change in
the data changes the winner, the predictions jump.
""")

# %% tags=["claim"]
assert wins.max() < 0.6 and (wins > 0.05).sum() > 2

# %% [markdown]
# ## Averaging: Hansen's criterion
#
# Instead of choosing, give candidate $m$ a weight $w_m$ and use
#
# $$
# \hat\mu_i(w) = \sum_{m=1}^M w_m\, x_{i(m)}^\top \hat\Theta_{(m)}. \tag{2.3}
# $$
#
# The weights are non-negative and sum to 1. The set of all such weights is the *simplex*,
# $\mathcal{W}$. Its corners, or *vertices*, put all the weight on one candidate, so selection is a
# special case of averaging.
#
# Which weights? [Hansen (2007)](../docs/references.md#hansen-2007) saw that Mallows' argument needs
# no change. The average is again of the form $Hy$, with $H = \sum_m w_m H_m$. That matrix is not a
# projection, but we never used more than its trace, which is $\sum_m w_m k_m$. So for any fixed
# weights, the error on new data is estimated without bias by
#
# $$
# C_n(w) = \sum_{i=1}^n \hat\varepsilon_i(w)^2 + 2\sigma^2 \sum_{m=1}^M w_m k_m, \tag{3.5}
# $$
#
# where $\hat\varepsilon_i(w) = y_i - \hat\mu_i(w)$. The paper states this twice: as (3.5), where it
# is a special case of its own criterion, and as (4.8), where it is a rival. *Mallows model
# averaging*, `MMA`, puts in $\hat\sigma^2$ and takes the best weights:
#
# $$
# \hat w = \arg\min_{w \in \mathcal{W}} C_n(w). \tag{3.3}
# $$
#
# The estimate that we finally use, $\hat\mu_i(\hat w)$, is the paper's (2.4).
#
# Because the weights sum to 1, the residuals of the average are the average of the residuals. With
# the candidates' residuals as the columns of a matrix $E$, the criterion is
# $\|Ew\|^2 + 2\hat\sigma^2 k^\top w$. This is a convex quadratic, and any constrained optimiser can
# minimise it.


# %%
def hansen(w, E, k):
    return (E @ w) @ (E @ w) + 2 * variance * k @ w


def best_weights(E, k):
    sum_to_one = optimize.LinearConstraint(np.ones(len(k)), 1, 1)
    start, bounds = np.full(len(k), 1 / len(k)), [(0, 1)] * len(k)
    return optimize.minimize(
        hansen, start, (E, k), "SLSQP", bounds=bounds, constraints=sum_to_one, tol=1e-12
    ).x


w = best_weights(E, k)
assert np.allclose(w, result.weights, atol=1e-3)
assert np.allclose(w @ (H @ y), result.fitted, atol=1e-3)
pd.DataFrame({"weight": result.weights.to_numpy()}, index=sizes).T.round(2)

# %% tags=["prose"]
Markdown(f"""
Our weights are those of `mtma`. Of the eight candidates, only
{(result.weights > 0.005).sum()} get some weight and the rest get none. Exact zeros are
usual, because a minimum over the simplex tends to lie
on its boundary. The criterion is {result.criterion:.1f} at these weights, against {cp.min():.1f} at
the best vertex. It can never be higher, since the vertices were among the choices.
""")

# %% [markdown]
# ## The criterion over a triangle
#
# With three candidates the simplex is a triangle, and we can draw the criterion on it. We take a
# small, a middling and a large candidate. Each corner is one of them alone, an edge mixes two, and
# the nearer a point is to a corner, the more weight that candidate has.

# %%
three = [0, 2, 7]
E3, k3 = E[:, three], k[three]
w3 = best_weights(E3, k3)

# %%
plots.simplex(
    lambda w: hansen(w, E3, k3),
    ["x1", "x1 to x3", "all eight"],
    points={"MMA": w3, "Cp": np.eye(3)[cp[three].argmin()]},
    label="Hansen's criterion",
    alt="Contours of Hansen's criterion over a triangle of weights. They are arcs of nested "
    "ellipses. The Cp choice is a corner, and the MMA weights lie in the lowest band.",
)

# %% tags=["prose"]
Markdown(f"""
Paler is lower, in steps that are not equal: see the colour bar. $C_p$ may look only at the three
corners, and the best of them scores {cp[three].min():.1f}. `MMA` searches the whole triangle and
finds {hansen(w3, E3, k3):.1f}, with weights of {w3[0]:.2f}, {w3[1]:.2f} and {w3[2]:.2f} on the
small, middling and large candidates. The contours are arcs of ellipses around one basin, so there
is no false minimum to fall into. The basin is also wide. Quite different weights score almost the
same, which is a reason to trust an average's predictions more than its weights.
""")

# %% [markdown]
# Why does the surface sag between the corners? The penalty is linear in $w$, so halfway along an
# edge it is the mean of the penalties at the ends. The fit does better than that. For two vectors
# of residuals $a$ and $b$,
#
# $$
# \Big\|\frac{a + b}{2}\Big\|^2 = \frac{\|a\|^2 + \|b\|^2}{2} - \frac{\|a - b\|^2}{4}.
# $$
#
# The last term is the reward for mixing, and it is large when the two candidates disagree. So the
# midpoint of two candidates that tie always beats them both.
#
# ## Averaging shrinks smoothly
#
# An average of linear models is a linear model, whose coefficients are the averaged coefficients,
# counting zero where a predictor is left out. This gives another view of what the weights do. Take
# just two candidates, with and without $x_2$. We slide the data so that the least squares
# coefficient of $x_2$ passes through a range of values, and record what each method makes of it.


# %%
def coefficient_of_x2(shift):
    fit = mtma.fit(X[["x1", "x2"]], y + shift * X["x2"], method="MMA", candidates="nested")
    own = fit.candidate_params["x2"]
    chosen = fit.candidates["criterion"].idxmin()
    return {"least squares": own.iloc[-1], "Cp": own[chosen], "MMA": fit.params["x2"]}


shifts = np.linspace(-0.6, 0.6, 161) - coefficient_of_x2(0)["least squares"]
path = pd.DataFrame(map(coefficient_of_x2, shifts)).set_index("least squares")

# %%
plots.lines(
    path.assign(**{"no shrinking": path.index})[["no shrinking", "Cp", "MMA"]],
    xlabel="least squares coefficient of x2",
    ylabel="coefficient used",
    alt="The coefficient used against the least squares coefficient. Cp gives zero and then jumps "
    "to the diagonal. MMA leaves zero earlier, without a jump, and approaches the diagonal.",
)

# %% [markdown]
# $C_p$ keeps or kills: the coefficient is zero until the evidence passes a threshold, and then
# leaps to its full value. `MMA` also gives zero when the evidence is slight. It then lets the
# coefficient in gradually, and shrinks it less and less as the evidence grows. Two nearly equal
# samples can land on either side of the leap, and that is variance which averaging does not have.
# Exercise 3.1 finds the formula of the smooth curve.

# %% tags=["claim"]
assert path["Cp"].diff().max() > 4 * path["MMA"].diff().max()
assert (path["MMA"].abs() <= np.abs(path.index) + 1e-9).all()
assert np.allclose(path.loc[np.abs(path.index) < 0.05, ["Cp", "MMA"]], 0)
shrinkage = (path.index - path["MMA"])[path["MMA"] > 1e-9]
assert len(shrinkage) > 1 and (np.diff(shrinkage) < 0).all()

# %% [markdown]
# ## Does it predict better?
#
# A lower criterion proves nothing, since we chose the weights to make it low. In a simulation we
# know $\mu$, so we can measure the *risk* $\mathrm{E}\,\|\hat\mu - \mu\|^2$ itself. For the largest
# candidate, which is true, it is exactly $\sigma^2 k_M = 9$. We multiply all the coefficients by a
# common strength, and draw 1,000 samples at each. For speed we now call the steps of `mtma`
# directly: `FixedDesign` is the criterion, and `minimise` finds its weights.


# %%
def one_sample(mu):
    y = mu + sigma * rng.normal(size=n)
    E = (y - H @ y).T
    price = 2 * E[:, -1] @ E[:, -1] / (n - k[-1])
    found = mtma.weights.minimise(FixedDesign(mtma.losses.Square(), E, k, price))
    weights = {"Cp": np.eye(p)[found.vertices.argmin()], "MMA": found.weights}
    risks = {name: ((y - E @ w - mu) ** 2).sum() for name, w in weights.items()}
    return {**risks, "criterion": found.value}


strengths = [0.3, 1, 3, 10, 30, 100]
runs = pd.DataFrame({"strength": a, **one_sample(a * mu)} for a in strengths for _ in range(1000))
risk = runs.groupby("strength")[["Cp", "MMA"]]

# %%
plots.lines(
    risk.mean(),
    errors=risk.sem(),
    reference=sigma**2 * k[-1],
    logx=True,
    xlabel="strength of the signal",
    ylabel="risk",
    alt="Risk against signal strength. With a weak signal both methods are far below the largest "
    "model. Both rise above it at middling strengths, Cp the higher. With a strong signal "
    "both meet it.",
)

# %% tags=["prose"]
means = risk.mean()
peak = means["Cp"].idxmax()
Markdown(f"""
The level line is the largest model's risk.
When the signal is weak, most predictors are not worth their price, and both methods gain a great
deal over the largest model. At strength 1, our example, the risk is {means.loc[1, "Cp"]:.1f} for
$C_p$ and {means.loc[1, "MMA"]:.1f} for `MMA`. In the middle, where several predictors are near the
threshold, selection does *worse than not selecting at all*: at strength {peak:g} its risk is
{means.loc[peak, "Cp"]:.1f}. That of `MMA` is {means.loc[peak, "MMA"]:.1f}, so averaging wins back
much of the loss. It is not always ahead. With a stronger signal, $C_p$ usually picks the
largest model, while `MMA` goes on shrinking coefficients that need no shrinking: at strength 10
their risks are {means.loc[10, "Cp"]:.1f} and {means.loc[10, "MMA"]:.1f}. In the end both meet the
line. Averaging earns its keep where the choice of model is in doubt.
""")

# %% tags=["claim"]
if seed == 0:
    assert (means.loc[0.3] < 0.6 * 9).all() and np.allclose(means.loc[100], 9, atol=0.7)
    assert means.loc[peak, "Cp"] > max(9, means.loc[peak, "MMA"])
    assert means.loc[10, "Cp"] < means.loc[10, "MMA"]

# %% [markdown]
# One caution. We proved that $C_n(w)$ is unbiased for *fixed* weights. The weights $\hat w$ were
# chosen by looking at $y$, so the matrix $H$ is no longer fixed and the proof fails. The error on
# new data is the risk plus $n\sigma^2$. Here it is, beside the minimised criterion.

# %%
by_strength = runs.groupby("strength").mean()
honest = {"criterion": by_strength["criterion"], "new data": by_strength["MMA"] + n * sigma**2}
honest = pd.DataFrame(honest).T
honest.round(1)

# %% [markdown]
# Where the weights are in doubt, the minimised criterion is too low: some optimism has crept back
# in through the search. It vanishes, up to simulation noise, when the signal is so strong that the
# weights hardly vary. Use the criterion to choose weights, and rows that were held out to report an
# error, as the paper does in its comparisons.

# %% tags=["claim"]
assert (honest.loc["criterion", [0.3, 1, 3]] < honest.loc["new data", [0.3, 1, 3]]).all()
if seed == 0:
    assert abs(honest[100].diff().iloc[-1]) < 1.7

# %% [markdown]
# ## AIC, BIC and smoothed weights
#
# Two other criteria are better known than $C_p$. Both start from minus twice the maximised log
# likelihood. For normal errors, each candidate estimating its own variance, that is
# $n \log(S_m / n)$ and a constant, where $S_m$ is the residual sum of squares:
#
# $$
# \begin{aligned}
# \mathrm{AIC}_m &= n \log(S_m / n) + 2 k_m, \\
# \mathrm{BIC}_m &= n \log(S_m / n) + k_m \log n.
# \end{aligned}
# $$
#
# AIC ([Akaike 1973](../docs/references.md#akaike-1973)) corrects the likelihood for its optimism,
# as $C_p$ corrects the sum of squares. The two are nearly the same thing. When $S_m$ is close to
# $n\hat\sigma^2$, the logarithm is almost straight, and $n \log S_m$ is $S_m / \hat\sigma^2$ plus a
# constant. BIC ([Schwarz 1978](../docs/references.md#schwarz-1978)) answers another question: which
# candidate is most probably the true one? It approximates $-2$ times the log of that probability,
# up to a constant. Its price grows with $n$, so in the end it admits no useless predictor.
#
# Either score can be turned into weights with no search at all
# ([Buckland and others 1997](../docs/references.md#buckland-and-others-1997)):
#
# $$
# w_m = \frac{\exp(-\mathrm{AIC}_m / 2)}{\sum_l \exp(-\mathrm{AIC}_l / 2)}.
# $$
#
# These are the *smoothed* AIC weights, and likewise for BIC. A candidate that scores 2 more than
# another gets $1/e$ of its weight. Here are all six rules, for our sample.


# %%
def six_rules(E, k, n):
    S, vertex = (E**2).sum(axis=0), np.eye(len(k))
    found = mtma.weights.minimise(FixedDesign(mtma.losses.Square(), E, k, 2 * S[-1] / (n - k[-1])))
    weights = {"Cp": vertex[found.vertices.argmin()], "MMA": found.weights}
    for name, price in {"AIC": 2, "BIC": np.log(n)}.items():
        score = n * np.log(S / n) + price * k
        weights[name] = vertex[score.argmin()]
        weights[f"smoothed {name}"] = special.softmax(-score / 2)
    return weights


rules = pd.DataFrame(six_rules(E, k, n), index=sizes)
rules.T.round(2)

# %% tags=["prose"]
size = k @ rules
Markdown(f"""
$C_p$ selects $k = {size["Cp"]:.0f}$, AIC selects {size["AIC"]:.0f} and BIC {size["BIC"]:.0f}. With
these nested candidates BIC can never select more than AIC, since its price is higher. The smoothed
weights give every candidate something, though it may round to zero. They look only at each
candidate's own score, and so cannot know that two candidates make the same errors. List one
candidate ten times and its share grows, while the `MMA` fit stays just as it was.
""")

# %% tags=["claim"]
assert size["BIC"] <= size["AIC"] and (rules[["smoothed AIC", "smoothed BIC"]] > 0).all(axis=None)
repeated = [0] * 9 + list(range(p))
again = six_rules(E[:, repeated], k[repeated], n)
assert np.allclose(E[:, repeated] @ again["MMA"], E @ rules["MMA"], atol=1e-6)
assert again["smoothed AIC"][:10].sum() > rules["smoothed AIC"].iloc[0] * 1.001

# %% [markdown]
# ## Asymptotic optimality
#
# Which rule is right? Someone who knew $\mu$ would choose the weights with the least *loss*
# $L_n(w) = \|\hat\mu(w) - \mu\|^2$. (That is the usual name, though it is not chapter 2's $\rho$.)
# No rule can beat those weights. A rule $\hat w$ is *asymptotically optimal* if, with enough rows,
# it does as well:
#
# $$
# \frac{L_n(\hat w)}{\min_{w \in \mathcal{W}} L_n(w)} \to 1
# $$
#
# in probability, as $n \to \infty$. [Li (1987)](../docs/references.md#li-1987) proved this of
# $C_p$, with the minimum taken over single candidates.
# [Hansen (2007)](../docs/references.md#hansen-2007) proved it of `MMA` for nested candidates and
# weights on a grid, and [Wan and others (2010)](../docs/references.md#wan-and-others-2010) for the
# whole simplex, with a limit on the number of candidates.
# [Peng and others (2025)](../docs/references.md#peng-and-others-2025) review these conditions, and
# weaken them.
#
# The idea is in our first expansion. The criterion is the loss, plus $\|\varepsilon\|^2$, which is
# the same for all weights, plus noise of mean zero. That noise is about as large as the *square
# root* of the loss. So if even the least loss grows without limit, the noise comes to matter less
# and less, and minimising the criterion is minimising the loss. This is the condition that counts:
# *no candidate of fixed size may be true*. Exercise 3.5 breaks it.
#
# We let our fading coefficients $j^{-1.5}$ go on for ever, and offer $M = 3n^{1/3}$ nested
# candidates. If the columns are orthogonal and the errors standard normal, we need not make the
# rows at all. In units of its standard error, estimate $j$ is $z_j = \sqrt n\, j^{-1.5}$ plus
# standard normal noise. Leaving it out adds $z_j^2$ to the residual sum of squares. Whatever lies
# beyond the largest candidate is one more term, which all the candidates share. So a million rows
# cost little more than a hundred.


# %%
def loss_ratios(n):
    k = np.arange(1, round(3 * n ** (1 / 3)) + 1)
    truth, beyond = np.sqrt(n) * k**-1.5, n * special.zeta(3, len(k) + 1)
    z, left_over = truth + rng.normal(size=len(k)), rng.noncentral_chisquare(n - len(k), beyond)
    fits = z[:, None] * (k[:, None] <= k)  # candidate m keeps the first m estimates
    E = np.vstack([z[:, None] - fits, np.full(len(k), np.sqrt(left_over))])
    misses = np.vstack([truth[:, None] - fits, np.full(len(k), np.sqrt(beyond))])
    least = mtma.weights.minimise(FixedDesign(mtma.losses.Square(), misses, k, 0.0)).value
    return {name: ((misses @ w) ** 2).sum() / least for name, w in six_rules(E, k, n).items()}


powers = range(2, 7)
by_n = {power: pd.DataFrame([loss_ratios(10**power) for _ in range(300)]) for power in powers}
ratios = pd.concat(by_n).groupby(level=0)

# %%
plots.lines(
    ratios.mean(),
    errors=ratios.sem(),
    reference=1,
    xlabel="number of rows, as a power of 10",
    ylabel="loss / loss of the best weights",
    alt="Loss over that of the best weights, from a hundred rows to a million. MMA falls towards "
    "one. Cp, AIC and smoothed AIC fall but stay above it. BIC and smoothed BIC stay far above.",
)

# %% tags=["prose"]
start, end = ratios.mean().iloc[0], ratios.mean().iloc[-1]
signal = 1e12 * np.arange(1, 1e6) ** -3.0  # each squared coefficient, over its variance
floor = np.minimum(signal, 1).sum() / (signal / (1 + signal)).sum()
Markdown(f"""
The bars are one standard error. The ratio of `MMA` falls from {start["MMA"]:.2f} to
{end["MMA"]:.2f}. That is the theorem at work, and it works slowly: with a hundred rows, the
"optimal" rule has about twice the loss of the best weights. $C_p$ and AIC soon coincide, and end at
{end["Cp"]:.2f}. They cannot reach 1, since with these coefficients even the best single candidate
has {floor:.2f} times the risk of the best average. Smoothing AIC helps less as $n$ grows, because
it blends only the few candidates that nearly tie. BIC ends at {end["BIC"]:.2f}. It is looking for a
true model, and here there is none, so it keeps too few predictors.

Optimality is a modest promise. It compares `MMA` with other averages of the *same least squares
fits*. If an outlier has spoiled them all, `MMA` may be as good as the best of a bad lot.
""")

# %% tags=["claim"]
assert end.idxmin() == "MMA" and end["MMA"] < 1.25 < 1.6 < start["MMA"] < 3
assert abs(end["Cp"] - end["AIC"]) < 0.02 and floor < end["Cp"] and end["BIC"] > 2
assert start["AIC"] / start["smoothed AIC"] > end["AIC"] / end["smoothed AIC"]

# %% [markdown]
# Look back at where the square came in. It gave us fits that are linear in $y$, and a loss that
# expands into three terms. With the losses of [chapter 2](02_losses.ipynb) we have neither, and
# $2\sigma^2$ cannot be the right price: one outlier can make it as large as we like.
# [Chapter 4](04_fixed_design.ipynb) finds what replaces it, and
# [chapter 5](05_random_design.ipynb#are-they-asymptotically-optimal) repeats this experiment with
# the paper's criteria.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 3.1: two candidates on paper
#
# Take two nested candidates, with residual sums of squares $S_1 > S_2$ and sizes $k_1 < k_2$. Put
# the weight $w$ on the larger and $1 - w$ on the smaller. Find the $w$ in $[0, 1]$ that minimises
# (3.5), and write it as a function. Hint: the larger candidate's residuals are orthogonal to the
# difference between the two fits.


# %% tags=["starter"]
def weight_on_larger(S1, S2, k1, k2, variance):
    return None


# %% tags=["solution"]
def weight_on_larger(S1, S2, k1, k2, variance):
    F = (S1 - S2) / (k2 - k1) / variance
    return max(0, 1 - 1 / F)


# %% [markdown] tags=["solution"]
# The residuals of the average are those of the larger candidate, plus $1 - w$ times the difference
# between the fits. The two parts are orthogonal, and the difference has squared length $S_1 - S_2$.
# So
#
# $$
# \begin{aligned}
# C_n(w) = {} & S_2 + (1 - w)^2 (S_1 - S_2) \\
# & + 2\hat\sigma^2 \{k_1 + w\,(k_2 - k_1)\}.
# \end{aligned}
# $$
#
# Its derivative is zero at $w = 1 - 1/F$, where $F$ is the usual statistic for testing the smaller
# model. If $F < 1$, the best weight is 0. So `MMA` starts to admit the extra predictors at
# $F = 1$, and $C_p$, which compares $w = 0$ with $w = 1$, leaps at $F = 2$: the point at which
# `MMA` gives each candidate half.

# %% tags=["check"]
S = (E**2).sum(axis=0)
pairs = [[i, j] for j in range(p) for i in range(j)]
check(
    [weight_on_larger(*S[pair], *k[pair], variance) for pair in pairs],
    [best_weights(E[:, pair], k[pair])[1] for pair in pairs],
    "Write the criterion as a quadratic in w, and remember that w cannot be negative.",
    atol=1e-3,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.2: how often is Cp fooled?
#
# Two candidates differ by one predictor, whose true coefficient is zero. The errors are normal, and
# $n$ is so large that $\hat\sigma^2 = \sigma^2$. With what probability does $C_p$ select the larger
# candidate? Does more data help?

# %% tags=["starter"]
fooled = None  # a probability, to two decimals

# %% tags=["solution"]
fooled = stats.chi2.sf(2, df=1)
print(f"{fooled:.3f}")

# %% [markdown] tags=["solution"]
# The useless predictor lowers the residual sum of squares by $\sigma^2$ times a $\chi^2_1$
# variable, and is selected when that exceeds its price $2\sigma^2$. The answer does not depend on
# $n$. $C_p$ is built to predict well and not to discover the true model, and a useless coefficient
# does little harm when it is estimated precisely. For the same reason, do not read a large `MMA`
# weight as proof that a predictor matters.

# %% tags=["check"]
noise = rng.normal(size=(n, 100_000))
with_penalty = [((noise - H[m] @ noise) ** 2).sum(axis=0) + 2 * k[m] for m in (0, 1)]
check(
    fooled,
    np.mean(with_penalty[1] < with_penalty[0]),
    "What is the distribution of the drop in the residual sum of squares?",
    atol=0.01,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.3: break the constant variance
#
# The derivation assumed that every error has the same variance. Let row $i$ have the variance
# $\sigma_i^2$ given below: the five rows of highest leverage are far noisier than the rest. Redo
# the step that gave $\sigma^2 \operatorname{tr} H$, and compute the optimism of the largest
# candidate. Compare it with Mallows' penalty, using the mean variance for $\sigma^2$.

# %% tags=["starter"]
leverage = np.diag(H[-1])
variances = np.where(leverage >= np.sort(leverage)[-5], 25.0, 1.0)
optimism = None  # a number

# %% tags=["solution"]
optimism = 2 * leverage @ variances
print(f"optimism {optimism:.0f}, penalty {2 * variances.mean() * k[-1]:.0f}")

# %% [markdown] tags=["solution"]
# The errors are still independent, so only the diagonal of $H$ survives, and the optimism is
# $2 \sum_i H_{ii}\,\sigma_i^2$. The fit chases hardest the rows of high leverage. When those are
# also the noisy ones, the penalty is too small, and large models look better than they are.
# Delete-one cross-validation needs no common variance. Choosing the weights by it is *jackknife
# model averaging* ([Hansen and Racine 2012](../docs/references.md#hansen-and-racine-2012)), which
# `mtma` offers as `JMA`.

# %% tags=["check"]
first, again = np.sqrt(variances)[:, None] * rng.normal(size=(2, n, 100_000))
gaps = ((again - H[-1] @ first) ** 2 - (first - H[-1] @ first) ** 2).sum(axis=0)
check(optimism, gaps.mean(), "Each row's variance now has its own multiplier.", rtol=0.02)

# %% tags=["claim", "solution"]
assert optimism > 2 * variances.mean() * k[-1]

# %% [markdown] tags=["exercise"]
# ### Exercise 3.4: AIC and BIC as tests
#
# By exercise 3.1, $C_p$ admits one more predictor when its $F$ statistic exceeds 2. Find the values
# that $F$ must exceed for AIC and for BIC, when the larger candidate has 9 coefficients and there
# are 40 rows. Is AIC stricter than $C_p$, or more lenient?

# %% tags=["starter"]
thresholds = None  # a pair: for AIC, and for BIC

# %% tags=["solution"]
thresholds = [(n - 9) * (np.exp(price / n) - 1) for price in (2, np.log(n))]
print(np.round(thresholds, 2))

# %% [markdown] tags=["solution"]
# The larger candidate wins when $n \log(S_1 / S_2)$ exceeds the price, and
# $S_1 / S_2 = 1 + F / (n - k)$. As $n$ grows the thresholds approach 2 and $\log n$. In a small
# sample AIC is more lenient than $C_p$, because the likelihood divides by $n$ where $\hat\sigma^2$
# divides by $n - k$. Both are below the 4 or so of a test at the 5% level.

# %% tags=["claim", "solution"]
assert thresholds[0] < 2 < thresholds[1] < stats.f.isf(0.05, 1, n - 9)

# %% tags=["check"]
F = np.linspace(1, 4, 601)
made = [six_rules(np.sqrt([[f, 0], [31, 31]]), np.array([8, 9]), 40) for f in F]
check(
    thresholds,
    [F[np.argmax([each[name][1] for each in made])] for name in ("AIC", "BIC")],
    "Write the ratio of the two residual sums of squares in terms of F.",
    atol=0.015,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.5: break optimality with a true model
#
# There are two candidates. The smaller, with two coefficients, is true, and the larger adds a
# useless predictor. The errors are standard normal and their variance is known. The best weights
# choose the smaller, whose risk is 2. Use exercise 3.1 to find the risk of `MMA` divided by that.
# Does it tend to 1 as $n$ grows? What would BIC do?

# %% tags=["starter"]
risk_ratio = None  # a number, to two decimals

# %% tags=["solution"]
one_tail = stats.norm.expect(lambda z: (z - 1 / z) ** 2, lb=1)
risk_ratio = (2 + 2 * one_tail) / 2
print(f"{risk_ratio:.2f}")

# %% [markdown] tags=["solution"]
# The useless estimate, in standard errors, is a standard normal $Z$, and $F = Z^2$. `MMA` keeps
# $1 - 1/Z^2$ of it when $|Z| > 1$, which adds $(Z - 1/Z)^2$ to the loss. The mean of that is the
# same for every $n$. The least loss does not grow, so the noise in the criterion never fades beside
# it. BIC admits the predictor only if $Z^2 > \log n$, so its ratio does tend to 1. Which criterion
# is best depends on whether you believe that a small model is exactly true.

# %% tags=["check"]
added = []
for z in stats.norm.ppf((np.arange(2000) + 0.5) / 2000):
    pair = FixedDesign(mtma.losses.Square(), np.array([[z, 0.0]]), np.array([2, 3]), 2.0)
    added.append((z * mtma.weights.minimise(pair).weights[1]) ** 2)
check(risk_ratio, 1 + np.mean(added) / 2, "What does the useless estimate add?", atol=0.01)
