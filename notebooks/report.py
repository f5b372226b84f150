# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% tags=["parameters"]
# The template behind `mtma report`. Each parameter is the option of the same name there.
data = None  # the file to read; without one, the stack loss example
response = None  # the column to predict
predictors = []  # by default, every suitable column
exclude = []
factors = []  # columns to treat as categories, even if they hold numbers
formula = None
id = None  # the column that names the rows
method = "MA_R"
shape = "linear"  # or "auto", to choose logs and curves from the data
seed = 0
title = None
predict = None  # a second file, whose rows to predict
predict_sheet = None
by = None  # with `group`: use only the rows in which the column `by` has that value
group = None
sheet = None  # this and the next four are detected unless given
header_line = None
delimiter = None
decimal = None
encoding = None
missing = []  # further marks of a missing value, such as -999
not_missing = []  # words to keep as categories, such as "NA"
out = None  # a folder for the CSV files; without one, nothing is written

# %% tags=["nbval-ignore-output"]
from mtma.report import figures, sections
from mtma.report.analysis import analyse
from mtma.report.exports import write_tables
from mtma.report.template import from_parameters

analysis = analyse(from_parameters(globals()))
if out is not None:
    write_tables(analysis, str(out))

# %%
sections.findings(analysis)

# %% [markdown]
# ## What was read

# %%
sections.what_was_read(analysis)

# %% [markdown]
# ## The model
#
# The *response* is the column to be predicted, and the *predictors* are the columns that it is
# predicted from. A *coefficient* says how much the response differs when its term is greater by 1
# and the other terms are the same. Where the interval includes zero, the data leaves even the
# direction open. *Least squares* is the ordinary regression that a spreadsheet would give, which a
# few unusual rows can distort.

# %%
sections.coefficients(analysis)

# %% [markdown]
# Coefficients in different units cannot be compared. The figure therefore shows the change in the
# response that goes with a typical change in each term, largest first.

# %%
figures.effects(analysis)

# %% [markdown]
# ### The weights
#
# It is seldom clear which predictors belong in a model. So many models are fitted, each with some
# of the predictors, and those that promise to predict best get a weight. The coefficients above are
# the weighted average of theirs. A weight is not the probability that a model is true, and a term's
# summed weight is not its importance.

# %%
sections.weights(analysis)

# %%
analysis.result.plot_weights()

# %% [markdown]
# ## Flagged rows
#
# A row is flagged when its response is much farther from the pattern of the other rows than is
# usual in this data. It may hold a typing error, or be a special case that is worth knowing about.
# Now and then, a row is flagged by chance.

# %%
sections.flagged(analysis)

# %% [markdown]
# ### Diagnostic plots
#
# Each dot is a row. The nearer the dots are to the line, the better the model fits. A bend or a
# funnel in the cloud is something that the model misses.

# %%
figures.observed_against_expected(analysis)

# %% [markdown]
# Below, height shows how far a row is from the pattern, in multiples of the usual distance.
# *Leverage* shows how unusual its predictors are. Rows that are far out on both counts pull hardest
# on least squares. A number beside a dot is its line in the file.

# %%
analysis.result.plot_residuals()

# %% [markdown]
# ## How the methods compare
#
# A fair test of a method is to predict rows that it has not seen. A smaller miss is better. The
# number after ± is the standard error: a difference of less than twice that may well be chance.
#
# The MA methods average several models and resist unusual rows. The MS and Cp methods also resist
# them, but choose a single model. MMA and JMA average least squares models. The
# *median* uses no predictor at all: it always guesses the middle value.

# %%
sections.comparison(analysis)

# %%
figures.comparison(analysis)

# %%
sections.predictions(analysis)

# %% [markdown]
# ## Colophon
#
# The same file, options and software give the same report. The methods are those of Wang and Zou,
# *An outlier-robust model averaging approach by Mallows-type criterion* (arXiv:1910.12210), and
# their rivals. MA_R, and the rule that flags rows, are mtma's own extension of that work.

# %%
sections.colophon(analysis)

# %% tags=["nbval-ignore-output"]
sections.versions()
