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
# # 2. Losses and M-estimators
#
# The square, the absolute value and Huber's loss: how to fit with each, how much one row can move
# the fit, and what robustness costs. The paper allows any loss that meets three assumptions, and by
# the end we shall have seen what each assumption is for.
#
# **Aims.** After this chapter you can fit a regression with each of the three losses by hand, read
# robustness off the derivative of a loss, explain why Huber's loss needs a scale, and judge an
# estimator by its equivariance, variance, influence function and breakdown point.
#
# **Prerequisites.** [Chapter 1](01_one_outlier.ipynb), least squares in matrix form, and the
# central limit theorem.

# %% tags=["parameters"]
seed = 0

# %%
from itertools import combinations

import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy import optimize, stats

import mtma
from mtma import plots
from mtma.publish.selfcheck import check

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Three losses
#
# We keep the notation of the paper's section 2. Throughout the book, the number beside a formula is
# the paper's, and has nothing to do with our chapters. The response is
# $y_i = \mu_i + \varepsilon_i$ for $i = 1, \dots, n$. Its mean is $\mu_i = x_i^\top \Theta$, and
# the errors $\varepsilon_i$ are independent of each other and of the predictors, with density $f$
# and distribution function $F$.
#
# Least squares minimises the sum of the squared residuals. Nothing forces us to square them. Choose
# any *loss* $\rho$, a function that says how much we mind a residual of each size, and minimise
#
# $$
# \hat\Theta = \arg\min_{\Theta} \sum_{i=1}^n \rho(y_i - x_i^\top \Theta). \tag{2.2}
# $$
#
# The result is an *M-estimator* ([Huber 1973](../docs/references.md#huber-1973)). The M recalls
# maximum likelihood, which is the case $\rho = -\log f$. The paper writes (2.2) for each of its
# candidate models (2.1). In this chapter there is only one model, so we drop the subscript that
# numbers them.
#
# The *square* loss is $\rho(t) = t^2$ and the *absolute* loss is $\rho(t) = |t|$. The loss of
# [Huber (1964)](../docs/references.md#huber-1964) is a square near zero, continued by its own
# tangents beyond a threshold $c$:
#
# $$
# \rho(t) = \begin{cases} t^2 & |t| \le c, \\ 2c|t| - c^2 & |t| > c. \end{cases} \tag{3.9}
# $$
#
# The derivative of a loss will matter more than the loss itself. The paper calls it $\rho_1$; most
# books, `mtma` and our later chapters call it $\psi$. It is $2t$ for the square. For Huber's loss
# it is $2t$ held between $-2c$ and $2c$. The absolute value has a corner at zero, where the paper
# settles on
#
# $$
# \rho_1(t) = \begin{cases} 1 & t \ge 0, \\ -1 & t < 0. \end{cases} \tag{3.6}
# $$

# %%
c = 1.345
rho = {
    "square": lambda t: t**2,
    "absolute": np.abs,
    "Huber": lambda t: np.where(np.abs(t) <= c, t**2, 2 * c * np.abs(t) - c**2),
}
psi = {
    "square": lambda t: 2 * t,
    "absolute": lambda t: np.where(t >= 0, 1.0, -1.0),
    "Huber": lambda t: 2 * np.clip(t, -c, c),
}

# %% [markdown]
# In `mtma` each loss is an object that carries both functions, and its fit. They agree with ours.

# %%
losses = {
    "square": mtma.losses.Square(),
    "absolute": mtma.losses.Absolute(),
    "Huber": mtma.losses.Huber(c),
}
t = np.linspace(-4, 4, 401)
for name, loss in losses.items():
    assert np.allclose(loss.rho(t), rho[name](t)) and np.allclose(loss.psi(t), psi[name](t))

# %%
plots.lines(
    {
        "loss ρ(t)": pd.DataFrame({name: rho[name](t) for name in losses}, index=t),
        "derivative ρ₁(t)": pd.DataFrame({name: psi[name](t) for name in losses}, index=t),
    },
    sharey=False,
    xlabel="residual t",
    ylabel="",
    alt="The three losses and their derivatives. The square's derivative is a rising line, the "
    "absolute loss's is a step at zero, and Huber's follows the line and then turns flat.",
)

# %% [markdown]
# On the left, Huber's loss lies on the parabola until $|t| = c$, and then runs straight. On the
# right is the difference that counts: the derivative of the square grows without limit, and the
# other two are bounded.
#
# To see why that counts, set the gradient of (2.2) to zero. This gives the *estimating equation*
#
# $$
# \sum_{i=1}^n \rho_1(y_i - x_i^\top \hat\Theta)\, x_i = 0.
# $$
#
# Think of each row as pulling on the fit with a force $\rho_1$ of its residual. The fit comes to
# rest where the forces balance. Under the square loss the rows pull like springs, the harder the
# further they are stretched, so one distant row can overpower all the others. Under the absolute
# loss each row pulls with the same force, however far away it is. With only an intercept to fit,
# the first balance is struck at the mean, and the second where as many rows lie above as below: at
# the median. Huber's rows are springs that yield at a force of $2c$.
#
# ## Fitting by hand
#
# Here are 25 points around the line $1 + 2x$, with standard normal errors. We add 15 to the last
# two. For least squares the estimating equation is linear, and NumPy solves it.

# %%
n = 25
x = np.sort(rng.uniform(-2, 2, n))
X = np.column_stack([np.ones(n), x])
y_clean = 1 + 2 * x + rng.normal(size=n)
y = y_clean + 15 * (np.arange(n) >= n - 2)

by_square = np.linalg.lstsq(X, y)[0]
assert np.allclose(by_square, losses["square"].fit(X, y).coef[0])

# %% [markdown]
# The sum of absolute residuals is a convex surface made of flat pieces, with a crease wherever one
# residual is zero. Its minimum is reached at a corner, where as many residuals are zero as there
# are coefficients ([Koenker and Bassett 1978](../docs/references.md#koenker-and-bassett-1978)). So
# some best line passes through two of the points, and with 25 points we can simply try all 300
# pairs. `mtma` walks downhill from corner to corner, and arrives at the same line.

# %%
corners = [np.linalg.solve(X[[i, j]], y[[i, j]]) for i, j in combinations(range(n), 2)]
by_absolute = min(corners, key=lambda theta: np.abs(y - X @ theta).sum())
assert np.allclose(by_absolute, losses["absolute"].fit(X, y).coef[0])

# %% [markdown]
# For Huber's loss, write the force as a weight times the residual $r$:
#
# $$
# \rho_1(r) = 2\,v(r)\,r, \qquad v(r) = \min(1, c / |r|).
# $$
#
# If the weights $v$ were known, the estimating equation would be that of weighted least squares.
# They depend on the fit, so we alternate: fit, reweight, and fit again. This is *iteratively
# reweighted least squares* ([Beaton and Tukey 1974](../docs/references.md#beaton-and-tukey-1974)).
# No step can raise the loss, and the loss is convex, so the steps settle at its minimum. We confirm
# that the forces balance there.


# %%
def reweighted_step(X, y, theta, threshold):
    root = np.sqrt(threshold / np.maximum(np.abs(y - X @ theta), threshold))
    return np.linalg.lstsq(root[:, None] * X, root * y)[0]


def unscaled_huber(X, y, steps=300):
    theta = np.linalg.lstsq(X, y)[0]
    for _ in range(steps):
        theta = reweighted_step(X, y, theta, c)
    return theta


by_huber = unscaled_huber(X, y)
assert np.allclose(X.T @ psi["Huber"](y - X @ by_huber), 0, atol=1e-6)

# %%
fitted = {"square": X @ by_square, "absolute": X @ by_absolute, "Huber": X @ by_huber}

# %%
plots.scatter(
    pd.DataFrame({"x": x, "y": y}),
    "x",
    "y",
    fits=pd.DataFrame(fitted, index=x),
    highlight=[n - 2, n - 1],
    alt="Twenty-five points near a line, with two outliers at the top right. The least squares "
    "line is pulled towards them; the absolute-loss and Huber lines stay with the other points.",
)

# %% tags=["prose"]
Markdown(f"""
The true slope is 2, and before we spoiled them these 25 points gave
{np.polyfit(x, y_clean, 1)[0]:.2f}. The two ringed points drag the least squares slope to
{by_square[1]:.2f}. The absolute loss gives {by_absolute[1]:.2f} and Huber's loss
{by_huber[1]:.2f}. The robust fits do not
ignore the outliers, which still pull upwards with all the force that they are allowed. But that
force is now small enough for the other 23 rows to resist.
""")

# %% [markdown]
# ## Scale
#
# Huber's loss has a flaw that the other two do not. The threshold $c = 1.345$ is a number, and a
# residual has units. Is a residual of 5 large? Not if it is 5 millimetres and the errors run to
# centimetres. The value 1.345 was chosen for errors whose standard deviation is 1. If $y$ is
# recorded in units that make every residual small, the loss is all square, and the protection is
# gone.
#
# The cure is to measure the residuals $r_i$ against a *scale* $s$, that is, to use the threshold
# $cs$. The usual standard deviation will not do for $s$, since outliers inflate it. *Proposal 2* of
# [Huber (1964)](../docs/references.md#huber-1964) uses the standard deviation of the residuals
# after clipping them at the threshold:
#
# $$
# \sum_{i=1}^n \min(r_i^2, c^2 s^2) = (n - k)\,\beta\, s^2.
# $$
#
# Here $k$ is the number of coefficients. Clipping makes even clean residuals look smaller, and the
# constant $\beta = \mathrm{E}\min(Z^2, c^2)$, for a standard normal $Z$, makes up for that. The
# scale is on both sides, so we add one line to the iteration and let $s$ and $\Theta$ settle
# together. This is the fit that `mtma` uses.

# %%
beta = stats.norm.expect(lambda z: min(z**2, c**2))


def proposal_2(X, y, steps=300):
    theta, s = np.linalg.lstsq(X, y)[0], y.std()
    for _ in range(steps):
        clipped = np.clip(y - X @ theta, -c * s, c * s)
        s = np.sqrt(clipped @ clipped / (len(y) - X.shape[1]) / beta)
        theta = reweighted_step(X, y, theta, c * s)
    return theta, s


theta, s = proposal_2(X, y)
fit = losses["Huber"].fit(X, y)
assert np.allclose([*theta, s], [*fit.coef[0], fit.scale[0]], atol=1e-4)

# %% [markdown]
# Now we change the units. We multiply $y$ by a factor, fit, and divide the slope by the same
# factor. A method that does not care about units gives the same slope every time.

# %%
factors = [0.01, 0.1, 1, 10]
slopes = {
    "square": [np.linalg.lstsq(X, a * y)[0][1] / a for a in factors],
    "Huber, no scale": [unscaled_huber(X, a * y)[1] / a for a in factors],
    "Huber, Proposal 2": [proposal_2(X, a * y)[0][1] / a for a in factors],
}
slopes = pd.DataFrame(slopes, index=pd.Index(factors, name="factor"))
slopes.round(2)

# %% [markdown]
# Without a scale, the slope depends on the units, and at a factor of 0.01 it *is* the least squares
# slope. With Proposal 2 it does not move.
#
# The paper's text defines its Huber fits by (2.2) and (3.9), with no scale. Its published numbers,
# however, come out when the candidates are fitted by Proposal 2, while the weights are chosen with
# the unscaled loss. We infer that this is what was computed, and `mtma` does the same.
# [Chapter 9](09_what_reproduces.ipynb#from-the-text-alone) gives the evidence, and
# [chapter 10](10_beyond_the_paper.ipynb) shows what the remaining dependence on units can do.

# %% tags=["claim"]
assert np.isclose(slopes.loc[0.01, "Huber, no scale"], by_square[1])
assert np.allclose(slopes["Huber, Proposal 2"], theta[1])
assert np.ptp(slopes["Huber, no scale"]) > 0.1

# %% [markdown]
# ## Equivariance
#
# Indifference to units is one of three things that we may fairly ask of any regression estimator
# ([Rousseeuw and Leroy 1987](../docs/references.md#rousseeuw-and-leroy-1987)). Each says that if
# the data are rewritten with no change of meaning, the estimate should be rewritten to match. An
# estimator that does so is *equivariant*.
#
# | Equivariance | If we replace | then $\hat\Theta$ should become | For example |
# | --- | --- | --- | --- |
# | Scale | $y$ by $ay$ | $a\hat\Theta$ | Dollars to cents |
# | Regression | $y$ by $y + Xb$ | $\hat\Theta + b$ | A score to the gain on an earlier score |
# | Affine | $X$ by $XA$ | $A^{-1}\hat\Theta$ | A predictor from Celsius to Fahrenheit |
#
# Here $a$ is a number, $b$ a vector and $A$ an invertible matrix. The last two changes leave the
# set of possible residuals as it was, so any estimator that looks only at residuals has those
# properties. The first multiplies the residuals by $a$. That does no harm to $t^2$ or $|t|$, where
# $a$ comes out as a factor, but it moves residuals across Huber's threshold. We try one change of
# each kind.

# %%
estimators = {
    "square": lambda X, y: losses["square"].fit(X, y).coef[0],
    "absolute": lambda X, y: losses["absolute"].fit(X, y).coef[0],
    "Huber, no scale": unscaled_huber,
    "Huber, Proposal 2": lambda X, y: proposal_2(X, y)[0],
}


def equivariance(estimate):
    a, b, A = 0.1, np.array([5, -3]), np.array([[1, 32], [0, 1.8]])
    undone = {
        "scale": estimate(X, a * y) / a,
        "regression": estimate(X, y + X @ b) - b,
        "affine": A @ estimate(X @ A, y),
    }
    return {kind: np.allclose(back, estimate(X, y), atol=1e-5) for kind, back in undone.items()}


holds = pd.DataFrame({name: equivariance(each) for name, each in estimators.items()}).T
holds

# %% [markdown]
# Only the unscaled Huber fit fails, and only on scale. One example can refute a property but not
# prove it; the argument above does that. Equivariance also saves work. What an equivariant
# estimator does when $\Theta = 0$ and $\sigma = 1$ it does for every $\Theta$ and $\sigma$, so
# below we simulate that case alone. Selection and averaging give up regression equivariance on
# purpose. They treat zero as a special value of a coefficient, so their errors do depend on
# $\Theta$.

# %% tags=["claim"]
assert [where for where, kept in holds.stack().items() if not kept] == [
    ("Huber, no scale", "scale")
]

# %% [markdown]
# ## Influence
#
# How far can one row move a fit? We can ask directly. Take the clean data, add one row at $x = 1.5$
# whose response misses the true line by an amount that we control, and record the change in the
# slope. Drawn against the miss, this is the estimator's *sensitivity curve*.


# %%
def slope_change(loss, miss):
    more_X, more_y = np.vstack([X, [1, 1.5]]), np.append(y_clean, 1 + 2 * 1.5 + miss)
    return loss.fit(more_X, more_y).coef[0, 1] - loss.fit(X, y_clean).coef[0, 1]


misses = np.linspace(-10, 10, 201)
curves = {name: [slope_change(loss, miss) for miss in misses] for name, loss in losses.items()}

# %%
plots.lines(
    pd.DataFrame(curves, index=misses),
    xlabel="how far the added row misses the true line",
    ylabel="change in the slope",
    alt="Change in the slope against the miss of one added row. For the square loss it is a "
    "straight line; for the absolute loss and Huber's loss it is flat beyond a small miss.",
)

# %% [markdown]
# We have seen these shapes before: they are the three derivatives $\rho_1$, rescaled, and shifted
# because the clean fit is not quite the true line. The square gives a straight line that never
# ends. The two robust curves go flat, and beyond that point a worse outlier does no more harm. The
# next three sections show that the likeness is no accident.

# %% tags=["claim"]
for name in ["absolute", "Huber"]:
    assert np.isclose(slope_change(losses[name], 10), slope_change(losses[name], 1000), atol=1e-4)
assert np.allclose(np.diff(curves["square"], 2), 0)

# %% [markdown]
# ## The paper's three assumptions
#
# The paper takes its conditions from
# [Burman and Nolan (1995)](../docs/references.md#burman-and-nolan-1995). Each rules out one way for
# the balance of forces to go wrong.
#
# **Assumption 1: $\rho$ is convex, with its only minimum at 0.** Then the sum in (2.2) is convex
# too, so a fit at which the forces balance is a best fit, and no search can be trapped elsewhere.
# Convexity has a price. It means that $\rho_1$ never falls, so a wild row pulls at least as hard as
# a mild one. We can cap its force, but we cannot switch it off.
#
# **Assumption 2: $\mathrm{E}\,\rho_1(\varepsilon) = 0$.** At the true coefficients the forces
# balance on average, so the estimator aims at the truth. This is a condition on the loss and the
# errors together. For the square it says that the errors have mean zero, and for the absolute loss
# that they have median zero. Errors that are symmetric about zero satisfy it for all three losses.
# Outliers that all lie on one side, like ours, do not.
#
# **Assumption 3: $R(t) = \mathrm{E}\,\rho(\varepsilon + t)$ has a second derivative, $R_2$.** The
# function $R(t)$ is the loss that we expect when a prediction is off by $t$. We shall want to
# approximate it by a parabola. The absolute loss has a corner, and seems to forbid that. But the
# assumption is about the *expected* loss, and averaging over $\varepsilon$ rounds the corner off.
# For the absolute loss,
#
# $$
# \begin{aligned}
# R'(t) &= \mathrm{E}\,\rho_1(\varepsilon + t) \\
# &= \mathrm{P}(\varepsilon \ge -t) - \mathrm{P}(\varepsilon < -t) \\
# &= 1 - 2F(-t),
# \end{aligned}
# $$
#
# and so $R_2(t) = 2f(-t)$. The paper writes $2f(t)$, which is the same for symmetric errors, and
# the same at $t = 0$ for any. Huber's $\rho_1$ has slope 2 within the threshold and 0 outside it,
# so its $R_2(t)$ is $2\,\mathrm{P}(|\varepsilon + t| \le c)$. For the square, $R_2 = 2$. Let us
# draw $R$ for standard normal errors, beside the parabola $R(0) + R_2(0)\,t^2/2$.

# %%
normal = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)  # evenly spread, so no noise
R2 = {"square": 2, "absolute": 2 * stats.norm.pdf(0), "Huber": 2 * (2 * stats.norm.cdf(c) - 1)}


def expected_loss(name, t):
    R = np.array([rho[name](normal + shift).mean() for shift in t])
    parabola = rho[name](normal).mean() + R2[name] * t**2 / 2
    return pd.DataFrame({"expected loss R(t)": R, "parabola": parabola}, index=t)


# %%
plots.lines(
    {name: expected_loss(name, np.linspace(-2.5, 2.5, 51)) for name in ["absolute", "Huber"]},
    sharey=False,
    xlabel="t, the amount by which a prediction is off",
    ylabel="",
    alt="The expected absolute loss and expected Huber loss are smooth bowls. Each matches its "
    "parabola for t between about minus one and one, and falls below it further out.",
)

# %% [markdown]
# No corner is left. Each parabola is within 5% of $R$ as long as the prediction is off by less than
# one standard deviation of the errors. Further out it overstates the loss, because $R$ straightens
# and the parabola does not. Remember this in [chapter 4](04_fixed_design.ipynb): what we work out
# at $t = 0$ is safe for good candidate models, and doubtful for badly biased ones.

# %% tags=["claim"]
for name in losses:
    R, parabola = expected_loss(name, np.linspace(-1, 1, 21)).to_numpy().T
    assert np.allclose(parabola, R, rtol=0.05)
    assert np.isclose((R[9] - 2 * R[10] + R[11]) / 0.1**2, R2[name], rtol=0.01)
for name in ["absolute", "Huber"]:
    R, parabola = expected_loss(name, np.array([2.5])).iloc[0]
    assert parabola > 1.1 * R

# %% [markdown]
# ## What robustness costs
#
# The assumptions now give us the estimator's error in one formula. Write
# $\delta = \hat\Theta - \Theta$, so that residual $i$ is $\varepsilon_i - x_i^\top \delta$. Moving
# the fit by $\delta$ changes the force of row $i$, on average, by $-R_2(0)\,x_i^\top \delta$: that
# is Assumption 3. Summed over many rows, the changes are close to their average, and the estimating
# equation becomes
#
# $$
# \sum_{i=1}^n \rho_1(\varepsilon_i)\, x_i - R_2(0)\, X^\top X\, \delta \approx 0.
# $$
#
# Solve for $\delta$:
#
# $$
# \hat\Theta - \Theta \approx (X^\top X)^{-1} \sum_{i=1}^n x_i\,
# \frac{\rho_1(\varepsilon_i)}{R_2(0)}.
# $$
#
# This is the error of least squares, with each $\varepsilon_i$ replaced by
# $\rho_1(\varepsilon_i) / R_2(0)$. It explains the sensitivity curves: a row's error reaches the
# estimate only through $\rho_1$. It also carries a warning. The row's $x_i$ multiplies that force
# and is not bounded by anything, which is why a mistake in a predictor defeated Huber's loss in
# exercise 1.3.
#
# By Assumption 2 each term has mean zero. So $\hat\Theta$ is nearly unbiased, and its covariance is
# about $V\,(X^\top X)^{-1}$, where
#
# $$
# V = \frac{\operatorname{var} \rho_1(\varepsilon)}{R_2(0)^2}
# $$
#
# takes the place of $\sigma^2$. That was an approximation, so we test it. We simulate 3,000 samples
# at each of several sizes, with normal errors, and estimate $V$ from how far the slopes scatter.

# %%
V = pd.Series({name: psi[name](normal).var() / R2[name] ** 2 for name in losses})


def simulated_V(n, draw_errors, samples=3000):
    x = np.linspace(-2, 2, n)
    X, errors = np.column_stack([np.ones(n), x]), draw_errors((samples, n))
    slopes = {name: [loss.fit(X, e).coef[0, 1] for e in errors] for name, loss in losses.items()}
    return pd.DataFrame(slopes) ** 2 * (x @ x)  # the true slope is 0


trials = {n: simulated_V(n, rng.standard_normal) for n in [6, 20, 60, 200]}
table = pd.DataFrame({f"n = {n}": trial.mean() for n, trial in trials.items()})
table.assign(formula=V).round(2)

# %% tags=["prose"]
noise = 100 * (trials[200].sem() / trials[200].mean()).max()
Markdown(f"""
Each simulated entry has a standard error of about {noise:.0f}% of its value. Within that noise, the
formula is right at $n = 200$, and with normal errors it is a fair guide even for six rows. We shall
see below that this is too good to last.

The ratio $1/V$ is the *efficiency* at the normal distribution. It is {100 / V["absolute"]:.0f}% for
the absolute loss, which therefore needs {100 * V["absolute"]:.0f} clean rows to do what least
squares does with 100. For Huber's loss it is {100 / V["Huber"]:.0f}%, and that round figure is
where the odd constant 1.345 comes from.
""")

# %% tags=["claim"]
assert np.allclose(V, [1, np.pi / 2, 1 / 0.95], atol=0.001)
assert ((table["n = 200"] - V).abs() < 5 * trials[200].sem()).all()
assert np.allclose(table["n = 6"], V, rtol=0.2)

# %% [markdown]
# That is the premium. To see the payout, let each error be, with some small probability, ten times
# as large as it would have been. The errors stay symmetric, so all three assumptions still hold.


# %%
def contaminated(share):
    return lambda size: rng.standard_normal(size) * np.where(rng.random(size) < share, 10, 1)


spoiled = {100 * p: simulated_V(60, contaminated(p), 1000) for p in [0, 0.02, 0.05, 0.1, 0.2, 0.3]}
variance = pd.DataFrame({percent: trial.mean() for percent, trial in spoiled.items()}).T

# %%
plots.lines(
    variance,
    errors=pd.DataFrame({percent: trial.sem() for percent, trial in spoiled.items()}).T,
    logy=True,
    xlabel="errors that are ten times too large (%)",
    ylabel="V, from 1,000 samples of 60 rows",
    alt="The variance factor against the share of wild errors, on a logarithmic scale. The square "
    "loss is best only at zero and rises steeply. Huber's is best for small shares, and the "
    "absolute loss for large ones.",
)

# %% tags=["prose"]
Markdown(f"""
Least squares leads only at the far left. With 2% of wild errors, about one row in each sample, its
$V$ has risen to {variance.loc[2, "square"]:.1f}, against {variance.loc[2, "Huber"]:.1f} for Huber's
loss. With 30%, the absolute loss is the best of the three, at {variance.loc[30, "absolute"]:.1f}
against Huber's {variance.loc[30, "Huber"]:.1f}. No loss wins everywhere, but Huber's is never far
behind while outliers are few.
""")

# %% tags=["claim"]
assert list(variance.idxmin(axis=1) == "square")[1:] == [False] * 5
assert variance.loc[2].idxmin() == "Huber" and variance.loc[30].idxmin() == "absolute"

# %% [markdown]
# Wild errors also show where the formula for $V$ fails. With 10% of them, the density at zero is
# 0.91 times the normal one, so the formula for the absolute loss rises only a little. Compare it
# with the simulation, size by size.

# %%
wild = {n: simulated_V(n, contaminated(0.1), 1000)["absolute"].mean() for n in [6, 20, 200]}
formula = 1 / (2 * 0.91 * stats.norm.pdf(0)) ** 2
pd.DataFrame([[*wild.values(), formula]], ["V"], [*(f"n = {n}" for n in wild), "formula"]).round(1)

# %% [markdown]
# It is right for 200 rows and far too hopeful for six. The derivation replaced a sum of forces by
# its average. Among six rows, one or two wild ones at the end of the line can outpull the rest, and
# the average says nothing about that. A robust fit needs a clear majority of good rows.

# %% tags=["claim"]
if seed == 0:
    assert wild[6] > 1.5 * formula and np.isclose(wild[200], formula, rtol=0.2)

# %% [markdown]
# ## The influence function
#
# The sensitivity curve belongs to one sample. [Hampel (1974)](../docs/references.md#hampel-1974)
# freed it from the sample. Think of the estimator as a function $T$ of the *distribution* $P$ of
# the rows, so that $T(P)$ is where it settles with unlimited data. Move a small share $q$ of the
# rows to one point $(x, y)$, and call the new distribution $P_q$. The *influence function* is the
# change in the estimate for each unit of that share:
#
# $$
# \mathrm{IF}(x, y) = \lim_{q \to 0} \frac{T(P_q) - T(P)}{q}.
# $$
#
# The balance of forces gives it. Let the point miss the true line by $r$, and let the fit move by
# $\delta$. The good rows pull back with the mean force $R_2(0)\,S\,\delta$, as in the last section,
# where $S = \mathrm{E}\,x x^\top$. The moved rows pull with $q\,\rho_1(r)\,x$. Set the two equal,
# and divide by $q$:
#
# $$
# \mathrm{IF}(x, y) = \frac{\rho_1(r)}{R_2(0)} \; S^{-1} x.
# $$
#
# One added row is a share of about $1/n$, so $n$ times the sensitivity curve should approach this.
# We try it with 2,000 clean rows, and add a row at $x = 1$ or at $x = 4$. Estimating the scale
# changes nothing here, because the errors are symmetric.

# %%
levels = np.repeat(np.linspace(-2, 2, 10), 200)  # ten values of x, each with the same 200 errors
large_X = np.column_stack([np.ones(2000), levels])
large_y = np.tile(normal[50::100], 10)
S = large_X.T @ large_X / 2000


def influence(name, at):
    r, point = np.linspace(-5, 5, 40), np.array([1, at])
    more_X = np.vstack([large_X, point])
    moved = [losses[name].fit(more_X, np.append(large_y, miss)).coef[0, 1] for miss in r]
    formula = psi[name](r) / R2[name] * np.linalg.solve(S, point)[1]
    return pd.DataFrame({"formula": formula, "n × sensitivity": 2000 * np.array(moved)}, index=r)


influences = {f"{a}, x = {at}": influence(a, at) for a in ["square", "Huber"] for at in [1, 4]}

# %%
plots.lines(
    influences,
    xlabel="how far the added row misses the true line",
    ylabel="influence on the slope",
    alt="Four panels in which the formula lies on the scaled sensitivity curve. The square loss "
    "gives straight lines and Huber's loss levels off. Both are four times as high at x = 4.",
)

# %% tags=["prose"]
ceiling = pd.Series({name: psi[name](np.inf) / R2[name] for name in losses})
Markdown(f"""
The formula lies on the measured curves. It has two factors, and the loss controls only the first.
The largest value of that factor, for an estimate of location, is the *gross-error sensitivity*: the
most that a small share of bad rows can do. It is infinite for the square loss,
{ceiling["Huber"]:.2f} for Huber's and {ceiling["absolute"]:.2f} for the absolute loss. The second
factor grows with $x$ under every loss. Huber's ceiling is four times as high on the right, and a
row far enough out has as much influence as you like. Bounding that too takes weights on the
predictors, which [chapter 6](06_rivals.ipynb) meets in `MCp`.

The mean square of the first factor is the $V$ of the last section. So one curve gives both the
variance on clean data and the bias from bad data.
""")

# %% tags=["claim"]
for curve in influences.values():
    assert np.allclose(curve["n × sensitivity"], curve["formula"], rtol=0.03, atol=0.01)
assert np.isclose(*(influences[f"Huber, x = {at}"].iloc[-1, 1] / at for at in [1, 4]), rtol=0.01)

# %% [markdown]
# ## Choosing the threshold
#
# Huber's $c$ trades those two against each other. The slider refits our 25 points by Proposal 2.
# The ringed rows lie beyond the threshold, and so pull with the greatest force allowed.


# %%
def with_threshold(c):
    fit = mtma.losses.Huber(c).fit(X, y)
    return plots.scatter(
        pd.DataFrame({"x": x, "y": y}),
        "x",
        "y",
        fits=pd.DataFrame({**fitted, "Huber": X @ fit.coef[0]}, index=x),
        highlight=np.flatnonzero(np.abs(fit.residuals[:, 0]) > c * fit.scale[0]),
        highlight_label="clipped",
        alt=f"Huber's line for c = {c}, beside those of the square and absolute losses.",
    )


def trade(c):
    force, curvature = mtma.losses.Huber(c).psi(normal), 2 * np.mean(np.abs(normal) <= c)
    return curvature**2 / force.var(), 2 * c / curvature


thresholds = [0.1, 0.3, 0.6, 1, 1.345, 1.7, 2.2, 2.6, 2.8, 3, 4]

# %%
plots.slider(
    with_threshold,
    thresholds,
    label="Huber's c",
    start=1.345,
    caption=lambda c: "Efficiency {:.1%}, gross-error sensitivity {:.2f}.".format(*trade(c)),
)

# %% tags=["prose"]
(low, least), (usual, bounded) = trade(0.1), trade(1.345)
Markdown(f"""
With a small $c$ most rows are clipped, and the fit is close to that of the absolute loss.
With a large one no row is, and it is least squares. The first steps are a bargain: from $c = 0.1$
to $1.345$ the efficiency rises from {low:.0%} to {usual:.0%}, and the sensitivity only from
{least:.2f} to {bounded:.2f}. After that there is little efficiency left to buy. Notice too that the
line does not drift evenly towards least squares. It holds on, and then goes over within a few
stops. The influence function cannot explain that, since it describes only a very small share of
outliers.
""")

# %% tags=["claim"]
assert (np.diff([trade(each) for each in thresholds], axis=0) > 0).all()
path = pd.Series({each: mtma.losses.Huber(each).fit(X, y).coef[0, 1] for each in thresholds})
assert np.isclose(path[4], by_square[1])
if seed == 0:
    assert abs(path[0.1] - by_absolute[1]) < 0.1
    assert path[3] - path[2.2] > 0.7 * (path[4] - path[0.1])

# %% [markdown]
# ## Breakdown
#
# How large a share can an estimator stand? Let an enemy replace $m$ of the $n$ rows by anything at
# all. The *breakdown point* is the smallest share $m/n$ with which they can carry the estimate as
# far as they like ([Donoho and Huber 1983](../docs/references.md#donoho-and-huber-1983)). For the
# mean it is $1/n$. For the median it is a half, and no regression equivariant estimator does
# better: if half the rows lie on one line and half on another, it cannot know which half is the
# enemy's.
#
# We take 40 rows and spoil more and more of them, in two ways. Either the response is raised, or
# the row is moved far to the right and down, which makes it a *bad leverage point*. We add `MA_R`,
# which [chapter 10](10_beyond_the_paper.ipynb) builds on the high-breakdown estimators of
# [Rousseeuw and Yohai (1984)](../docs/references.md#rousseeuw-and-yohai-1984) and
# [Yohai (1987)](../docs/references.md#yohai-1987).

# %%
good_x = (np.arange(40) * 0.618 % 1) * 4 - 2  # however many we take, they cover the range
noise = rng.normal(size=40)


def spoil(m, far=8, off=15):
    bad, good = np.arange(40) < m, pd.DataFrame({"x": good_x, "y": 1 + 2 * good_x + noise})
    moved = pd.DataFrame({"x": far + good_x / 2, "y": noise - off})
    return {
        "wrong responses": good.assign(y=good["y"] + off * bad),
        "bad leverage": pd.concat([moved[bad], good[~bad]]),
    }


def four_fits(data):
    X = np.column_stack([np.ones(40), data["x"]])
    found = {name: loss.fit(X, data["y"]).coef[0] for name, loss in losses.items()}
    return pd.DataFrame({**found, "MA_R": mtma.fit(data[["x"]], data["y"]).params.to_numpy()})


def heights(data, at):
    return (np.column_stack([np.ones(len(at)), at]) @ four_fits(data)).set_axis(at)


# %% [markdown]
# For the slider we draw the four lines, and name those that miss the true line by more than one
# error standard deviation, on average over the good range of $x$.


# %%
def with_outliers(percent):
    m = round(40 * percent / 100)
    return plots.scatter(
        spoil(m),
        "x",
        "y",
        fits={kind: heights(data, [-2, data["x"].max()]) for kind, data in spoil(m).items()},
        highlight=range(m),
        shared=False,
        alt=f"Four fitted lines when {m} of 40 rows have wrong responses, or bad leverage.",
    )


def astray(percent):
    said = []
    for kind, data in spoil(round(40 * percent / 100)).items():
        miss = heights(data, good_x).sub(1 + 2 * good_x, axis=0).abs().mean()
        said.append(f"Misled by {kind}: {', '.join(miss.index[miss > 1]) or 'none'}.")
    return " ".join(said)


# %%
plots.slider(
    with_outliers,
    [2.5, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55],
    label="Outliers, in per cent",
    start=25,
    caption=astray,
)

# %% [markdown]
# Move the slider up from the left, and note where each line leaves the good rows. When Huber's
# goes, it lands on that of least squares and hides it. To measure breakdown itself we send the
# outliers much further, and find the first $m$ at which a coefficient is beyond $\pm 100$.

# %%
broken = {
    (kind, m): (four_fits(data).abs() > 100).any()
    for m in range(1, 25)
    for kind, data in spoil(m, far=1e5, off=1e9).items()
}
by_kind = pd.DataFrame(broken).T.groupby(level=0, sort=False)
first = by_kind.agg(lambda verdicts: list(verdicts).index(True) + 1)
first.T.rename_axis(columns="rows of 40 that break the fit")

# %% tags=["prose"]
needed = first.loc["wrong responses"]
Markdown(f"""
Least squares breaks with one row of either kind. With wrong responses, the absolute loss holds
until there are {needed["absolute"]}, and Huber's fit only until there are {needed["Huber"]}. Its
weak point is the scale. Each outlier adds $c^2 s^2$ to the left side of Proposal 2, and with enough
of them no finite $s$ is a solution. Exercise 2.6 finds how many. One bad leverage point breaks all
three losses, as the influence function warned. So their breakdown point in regression is $1/n$, no
better than that of least squares. `MA_R` needs {first["MA_R"].min()} rows here. We tried only two
attacks, so each count is an upper bound on what the cleverest enemy would need. Nearer outliers are
harder to recognise: [chapter 10](10_beyond_the_paper.ipynb#breakdown) misleads `MA_R` with fewer.

Estimators that withstand nearly half the rows wherever they lie begin with the least median of
squares of [Rousseeuw (1984)](../docs/references.md#rousseeuw-1984). None of them has a convex loss
of the residuals, so the paper's Assumption 1 rules them out.
""")

# %% tags=["claim"]
assert (first["square"] == 1).all() and (first.loc["bad leverage", list(losses)] == 1).all()
assert 8 < needed["Huber"] < needed["absolute"] <= 21 and first["MA_R"].min() > 15

# %% [markdown]
# ## Looking ahead
#
# Keep the two ingredients of $V$ in mind: the variance of the force, and the curvature $R_2$. They
# return in chapter 4, where the price of a coefficient turns out to be
# $\operatorname{var}\rho_1(\varepsilon) / R_2$. First, [chapter 3](03_selection_to_averaging.ipynb)
# shows why a coefficient should have a price at all.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 2.1: a smaller premium
#
# Find, to two decimals, the threshold at which Huber's estimator is 99% efficient for standard
# normal errors. How much harder can an outlier pull than with $c = 1.345$?

# %% tags=["starter"]
c_99 = None  # a number


# %% tags=["solution"]
def efficiency(c):
    inside = 2 * stats.norm.cdf(c) - 1
    return inside**2 / stats.norm.expect(lambda z: min(z**2, c**2))


c_99 = optimize.brentq(lambda c: efficiency(c) - 0.99, 1, 3)
print(f"c = {c_99:.2f}; the greatest force is {c_99 / c:.1f} times as large")

# %% [markdown] tags=["solution"]
# The variance of $\rho_1$ is $4\,\mathrm{E}\min(Z^2, c^2)$ and $R_2(0) = 2\,\mathrm{P}(|Z| \le c)$,
# so the fours cancel in $1/V$. The greatest force is $2c$. Buying back four points of efficiency
# lets every outlier pull half as hard again.

# %% tags=["check"]
check(
    c_99,
    lambda c: abs(np.corrcoef(normal, mtma.losses.Huber(c).psi(normal))[0, 1] ** 2 - 0.99) < 3e-4,
    "Write V as a function of c, and solve 1 / V = 0.99.",
)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.2: break Assumption 2
#
# Let each error be a standard exponential variable minus 1. These errors have mean zero, but they
# are skewed. With a great many rows from the line $1 + 2x$, to what intercept and slope does the
# absolute-loss fit converge? Work it out on paper first.

# %% tags=["starter"]
intercept, slope = None, None  # two numbers

# %% tags=["solution"]
intercept, slope = np.log(2), 2

many = np.column_stack([np.ones(20_000), rng.uniform(-2, 2, 20_000)])
skewed = many @ [1, 2] + rng.exponential(size=20_000) - 1
limits = {name: loss.fit(many, skewed).coef[0] for name, loss in losses.items()}
pd.DataFrame(limits, index=["intercept", "slope"]).round(2)

# %% [markdown] tags=["solution"]
# The forces of the absolute loss balance at the median of the errors, which is $\log 2 - 1$. So the
# intercept tends to $1 + (\log 2 - 1) \approx 0.69$. The same shift serves every row, so the slope
# is unharmed. Huber's fit lands between the median and the mean. Neither is wrong: with skewed
# errors they estimate a typical response and not the mean one. If you need a total, such as next
# year's sales, the difference matters.

# %% tags=["check"]
grid = np.column_stack([np.ones(2002), np.repeat([0, 1], 1001)])
even = np.tile(stats.expon.ppf((np.arange(1001) + 0.5) / 1001) - 1, 2)
check(
    (intercept, slope),
    losses["absolute"].fit(grid, grid @ [1, 2] + even).coef[0],
    "Which shift of the errors makes Assumption 2 true again?",
    atol=0.02,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.3: break Assumption 1
#
# The loss $\rho(t) = \min(t^2, 4)$ is flat beyond 2, so a distant row exerts no force at all. That
# sounds ideal. Fit an intercept $\theta$ to the sample below, in which 12 values lie near 0 and 8
# near 10: compute the total loss at each of `thetas`, and plot it. What would a downhill search
# find if it started at the mean?

# %% tags=["starter"]
sample = np.concatenate([rng.uniform(-1, 1, 12), rng.uniform(9, 11, 8)])
thetas = np.linspace(-4, 14, 181)
total = None  # an array as long as thetas

# %% tags=["solution"]
total = np.minimum((sample[:, None] - thetas) ** 2, 4).sum(axis=0)
plots.lines(
    pd.Series(total, index=thetas),
    xlabel="intercept θ",
    ylabel="total loss",
    alt="The total loss has a deep valley near 0, a shallower one near 10, and a plateau between.",
)

# %% [markdown] tags=["solution"]
# There are two valleys, one for each group. The deeper one is at the majority and takes no notice
# of the other eight values, which no convex loss could do. But the mean, near 4, is on the plateau,
# where no row pulls, and a search that starts there never moves. One that starts further right
# settles on the outliers. A loss that can reject rows needs a start that is already robust, and
# that is how `MA_R` is built in [chapter 10](10_beyond_the_paper.ipynb).

# %% tags=["check"]
check(
    total,
    [80 - sum(4 - (v - at) ** 2 for v in sample if abs(v - at) < 2) for at in thetas],
    "Cap each squared residual at 4 before you sum over the sample.",
)

# %% tags=["claim", "solution"]
assert round(c_99 / c, 1) == 1.5
assert np.allclose(limits["absolute"], [0.69, 2], atol=0.04)
assert abs(thetas[total.argmin()]) < 1 and total.min() < total[thetas > 5].min() < 80
assert limits["absolute"][0] < limits["Huber"][0] < limits["square"][0]
assert np.interp(sample.mean(), thetas, total) == 80

# %% [markdown] tags=["exercise"]
# ### Exercise 2.4: break regression equivariance
#
# A colleague saves effort by taking Huber's scale from the response and not from the residuals: $s$
# is the median absolute deviation of $y$. Add $100x$ to our 25 responses, fit by that rule, and
# subtract 100 from the slope. What do you get? You need no iteration to answer.

# %% tags=["starter"]
slope_back = None  # a number

# %% tags=["solution"]
slope_back = by_square[1]
print(f"{slope_back:.2f}, where Proposal 2 gives {proposal_2(X, y + 100 * x)[0][1] - 100:.2f}")

# %% [markdown] tags=["solution"]
# The least squares slope, outliers and all. The steep line spreads $y$ over hundreds, so the
# threshold is far beyond every residual and nothing is clipped. The rule is scale equivariant, but
# it looks at more than the residuals, and so is not regression equivariant. The stronger the
# signal, the less it protects.

# %% tags=["check"]
steep = y + 100 * x
spread = stats.median_abs_deviation(steep, scale="normal")
check(
    slope_back,
    unscaled_huber(X, steep / spread)[1] * spread - 100,
    "How large is the threshold, beside the residuals?",
    atol=0.01,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.5: bias from the influence function
#
# Estimate a location by Huber's loss, with the scale known to be 1. The good values are standard
# normal, but 1% of the data are huge and positive. Use the influence function to predict the bias.
# Would the same reasoning do for 30%?

# %% tags=["starter"]
bias = None  # a number, to two significant digits


# %% tags=["solution"]
def exact_bias(q):
    return optimize.brentq(lambda at: (1 - q) * psi["Huber"](normal - at).mean() + q * 2 * c, 0, 5)


bias = 0.01 * 2 * c / R2["Huber"]
print(f"1%: {bias:.4f}, exactly {exact_bias(0.01):.4f}")
print(f"30%: {30 * bias:.2f}, exactly {exact_bias(0.3):.2f}")

# %% [markdown] tags=["solution"]
# The bias is about the share times the gross-error sensitivity, $2c / R_2(0)$. That is a tangent at
# a share of zero, and it is too low at 30%. There are fewer good rows to pull back, and as the
# estimate moves, more of them are clipped and can pull no harder.

# %% tags=["claim", "solution"]
assert exact_bias(0.3) > 1.3 * 30 * bias

# %% tags=["check"]
values = np.append(normal[10::20], np.full(10, 1000.0))
check(
    bias,
    unscaled_huber(np.ones((1010, 1)), values)[0],
    "With only an intercept, S and x are both 1. How hard does a huge value pull?",
    rtol=0.05,
)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.6: where Proposal 2 breaks down
#
# Estimate a location by Proposal 2 from very many rows, of which a share $q$ are at $+\infty$. Find
# the $q$ at which the estimate breaks down. Hint: just before it does, $s$ is so large that all the
# good rows have nearly the same residual, $-ms$. Write the balance of forces and the equation for
# the scale in terms of $m$.

# %% tags=["starter"]
breakdown = None  # a share, to two decimals

# %% tags=["solution"]
breakdown = beta / (beta + c**2)
print(f"{breakdown:.3f}")

# %% [markdown] tags=["solution"]
# The forces balance when $(1 - q)\,m = qc$, and the scale needs $(1 - q)\,m^2 + qc^2 = \beta$.
# Together they give $qc^2 / (1 - q) = \beta$, so $q = \beta / (\beta + c^2)$. A larger $c$ lowers
# it. That is the sudden change that the slider for $c$ showed: at some $c$, two rows at the end of
# the line are too many. A scale fixed beforehand by the median absolute deviation would hold until
# a half.

# %% tags=["check"]
shares = np.arange(500) / 500
fits = [losses["Huber"].fit(np.ones((500, 1)), normal[20::40] + 1e6 * (shares < q)) for q in shares]
check(
    breakdown,
    shares[np.argmax([fit.scale[0] > 1000 for fit in fits])],
    "An outlier's residual is clipped at c s in both equations.",
    atol=0.01,
)
