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
# # Your own scenario
#
# Change a setting of the paper's simulation, and see in seconds which method predicts best. Edit
# the next cell and run the notebook, or leave it as it is and give the values to papermill:
#
# ```text
# papermill notebooks/scenario.ipynb mine.ipynb -p n 30 -p errors t3 -p methods "MA_R MA_H MMA"
# ```
#
# `mine.ipynb` then holds the results. [Chapter 7](07_simulations.ipynb) describes the settings, and
# how to read a paired comparison.

# %% tags=["parameters"]
setting = "A"  # the paper's Setting A or B
n = 50  # training rows, and clean test rows
r2 = 0.5  # the share of the clean variance that the predictors explain (Setting A)
sigma = 1.0  # the clean errors' standard deviation
errors = "normal"  # normal, laplace, t3, cauchy or exponential
share = 0.07  # of the training rows that are outliers
contamination = "shift"  # shift (Case 3), wide (Case 2), replace (Case II) or shift_x
methods = "MA_H MA_Hc MA_Ac MS_H MMA MA_R oracle"  # the others are compared with the first
replications = 200
seed = 0
workers = 1  # processes; more of them pay only in a long run

# %%
import re

import pandas as pd
from IPython import get_ipython
from IPython.display import Markdown

from mtma import plots
from mtma.errors import unknown
from mtma.study import Scenario, simulate

# Papermill would only warn of a misspelt name, and run with the default.
cells = get_ipython().user_ns["In"]
if len(cells) > 2 and cells[-2].startswith("# Parameters"):
    known, given = (re.findall(r"(?m)^(\w+) =", cell) for cell in cells[-3:-1])
    for name in set(given) - set(known):
        raise unknown("parameter", name, known)

# %%
scenario = Scenario(
    setting=setting,
    n=n,
    r2=r2,
    sigma=sigma,
    errors=errors,
    share=share,
    contamination=contamination,
)
names = methods if isinstance(methods, list) else str(methods).replace(",", " ").split()
study = simulate(scenario, names, replications=replications, seed=seed, workers=workers)
study.settings.drop(columns="size")

# %% [markdown]
# ## Errors and failures
#
# `mean` is the mean absolute error on clean test rows, and `se` its standard error. A replication
# in which a method gave no fit is counted under `failed` and is missing from its mean. A fit that
# stopped at an iteration limit is counted under `unconverged` and stays in. `oracle` is `MMA` given
# only the clean rows.

# %%
study.table().loc[0].round(4)

# %% [markdown]
# ## Paired differences
#
# All the methods see the same samples, so their differences are known far better than their means.
# Each line is a method's error less that of the first: a negative one beats it.

# %%
first = study.methods[0]
paired = pd.concat({name: study.difference(name, first) for name in study.methods}).droplevel(1)
paired.round(4) + 0  # adding zero turns -0.0 into 0.0

# %%
close = paired["difference"].abs() < 0.1 * study.means[first][0]
panels = {"all": paired, "within 10%, magnified": paired[close]}
panels = panels if 1 < close.sum() < len(close) else {"": paired}

# %%
plots.dots(
    {title: table["difference"] for title, table in panels.items()},
    errors={title: 2 * table["se"] for title, table in panels.items()},
    reference=0,
    sharex=False,
    xlabel=f"error less that of {first}",
    alt=f"Each method's error less that of {first}, with bars of two paired standard errors.",
)


# %% tags=["prose"]
def listed(chosen):
    return ", ".join(f"`{name}`" for name in others.index[chosen]) or "none"


others = paired.drop(first)
better, worse = (sign * others["difference"] > 2 * others["se"] for sign in (-1, 1))
Markdown(f"""
The bars reach two standard errors either way, and may be shorter than the dots. By that margin:

- Better than `{first}`: {listed(better)}.
- Worse: {listed(worse)}.
- Not told apart by {replications} replications: {listed(~better & ~worse)}.
""")
