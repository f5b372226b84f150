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
sections.title(analysis)

# %% tags=["beside"]
sections.answer(analysis)

# %% tags=["beside"]
figures.observed_against_expected(analysis)

# %%
sections.other_findings(analysis)

# %% [markdown]
# ## Checks
#
# A check fails when a fault is both clear and large enough to act on. The checks leave out the
# outliers, so a fault that shows only in flagged rows can pass.

# %%
sections.checks(analysis)

# %%
figures.diagnostics(analysis)

# %% [markdown]
# ## The predictors, one by one
#
# Each panel shows what the model expects as one predictor changes and the others stay at typical
# values, with a 95% band. The dots are the rows, adjusted to those typical values; a triangle is
# one that lies beyond the panel. The predictor that matters most comes first. Of twenty predictors
# that have no link, one may seem to have a clear one by chance.

# %%
figures.each_predictor(analysis)

# %%
sections.effects(analysis)

# %%
sections.predictions(analysis)

# %% [markdown]
# ## Flagged rows
#
# A row is flagged when its response is much farther from the model's pattern than is usual in this
# data. The row may be special or mistyped, or the model may not suit it. Now and then, a row is
# flagged by chance.

# %%
sections.flagged(analysis)

# %% [markdown]
# ## What was read

# %%
sections.what_was_read(analysis)

# %% [markdown]
# ## The model
#
# A *coefficient* says how much the *response*, the column to be predicted, differs when its term is
# greater by 1 and the other terms are the same. Where the interval includes zero, the data leaves
# even the direction open. *Least squares* is the ordinary regression that a spreadsheet would give,
# which a few unusual rows can distort.

# %%
sections.coefficients(analysis)

# %% [markdown]
# It is seldom clear which predictors belong in a model. So many models are fitted, each with some
# of the predictors, and those that promise to predict best get a weight. The coefficients are the
# weighted average of theirs. A weight is not the probability that a model is true.

# %%
sections.weights(analysis)

# %% [markdown]
# ## How the methods compare

# %%
sections.comparison(analysis)

# %% [markdown]
# ## Colophon
#
# The same file, options and software give the same report. The methods are those of Wang and Zou,
# *An outlier-robust model averaging approach by Mallows-type criterion* (arXiv:1910.12210), and
# their rivals. MA_R, the shapes, the checks and the rule that flags rows are mtma's own
# extension of that work.

# %%
sections.colophon(analysis)

# %% tags=["nbval-ignore-output"]
sections.versions()
