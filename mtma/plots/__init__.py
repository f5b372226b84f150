"""The figures that the notebooks draw. Each function takes ``alt`` text and returns a figure."""

from mtma.plots.charts import bars, dots, histograms, lines, scatter
from mtma.plots.slider import slider
from mtma.plots.triangle import simplex

__all__ = ["bars", "dots", "histograms", "lines", "scatter", "simplex", "slider"]
