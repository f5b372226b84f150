"""From an analyst's file to a report. docs/report.md is the manual.

Read in this order; each step uses only those above it.

1. What to fit. `settings` has the options, and `template` takes them from a notebook. `roles` gives
   each column its part, `sample` has the rows that are used, and `new_rows` those to predict.
2. The numbers. `fitting` fits and predicts. `validation` holds rows out, as much as `effort`
   allows. `advice` looks for a better shape and other warnings. `analysis` gathers them all.
3. What is shown, each a function of that `Analysis`: the sentences in `findings/`, the text and
   tables in `sections/`, `figures`, and the CSV files in `exports`. The template
   notebooks/report.py calls these. `terminal` prints `mtma fit` from step 2's parts.
4. The folder. `build` runs the template with papermill, `page` renders it with nbconvert, and
   `folder` puts all the files in place or none. `batch` does so many times.

`markup` serves them all: it rounds numbers and escapes text.
"""
