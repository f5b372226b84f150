"""The figures of a report. Stored notebooks call these by name, so none is ever removed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from scipy.special import ndtri

from mtma import plots
from mtma.plots.style import HIGHLIGHT, INK, MUTED, figure, legend
from mtma.report.analysis import Analysis
from mtma.report.markup import datum
from mtma.report.validation import MEDIAN

FAR = 2  # cutoffs, at which the diagnostic plots end


def observed_against_expected(analysis: Analysis) -> Figure:
    """The response against the model's value, with the flagged rows marked."""
    result = analysis.result
    name, x, y = _short(analysis.response), result.fitted, result.observed
    alt = "The observed response against the expected one, with the flagged rows marked."
    chart, (ax,) = figure(alt, height=3.0)
    logged = result.shape.response == "log" and min(x.min(), y.min()) > 0 and y.max() > 30 * y.min()
    if logged:
        ax.set(xscale="log", yscale="log")
    _dots(ax, analysis, x.to_numpy(), y.to_numpy())
    ax.plot(*[[x.min(), x.max()]] * 2, color=INK, linewidth=0.9, label="no miss")
    for axis, word in [(ax.xaxis, "expected"), (ax.yaxis, "observed")]:
        axis.set_label_text(f"{word} {name}{' (log scale)' * bool(logged)}")
        axis.set_major_formatter(FuncFormatter(lambda value, _: datum(value)))
        axis.set_minor_locator(NullLocator())
    if not logged:
        ax.locator_params(nbins=5)
    legend(chart)
    return chart


def diagnostics(analysis: Analysis) -> Figure | None:
    """Standardised residuals against the fit, normal quantiles, the file's order and leverage."""
    result = analysis.result
    if analysis.exact:
        return None
    z, count = result.standardised_residuals.to_numpy(), len(result.observed)
    quantiles = ndtri((z.argsort(kind="stable").argsort() + 0.5) / count)
    panels = {
        "expected, lowest to highest (%)": 100 * result.fitted.rank(pct=True).to_numpy(),
        "normal quantile": quantiles,
        "line in the file": result.design.index.to_numpy(),
        "leverage": result.leverage.to_numpy(),
    }
    alt = (
        "Four plots of the standardised residuals: against the rank of the expected value, normal "
        "quantiles, the line in the file, and leverage."
    )
    chart, axes = figure(alt, 4, height=1.9, sharey=True)
    chart.set_layout_engine(None)  # the labels are always the same, and this draws sooner
    chart.subplots_adjust(0.13, 0.115, 0.97, 0.99, wspace=0.18, hspace=0.34)
    edge = FAR * result.cutoff
    for ax, (label, x) in zip(axes, panels.items(), strict=True):
        _dots(ax, analysis, x, z.clip(-edge, edge))
        ax.set_xlabel(label)
        ax.locator_params(nbins=4)
        if x is quantiles:
            middle = np.percentile(z, [25, 75]).clip(-edge, edge)
            slope = np.ptp(middle) / (2 * ndtri(0.75))
            ax.axline((0, middle.mean()), slope=slope, color=INK, linewidth=0.9)
        else:
            ax.axhline(0, color=INK, linewidth=0.9)
    beyond = f" (cut off at ±{edge:.2g})" * bool(np.abs(z).max() > edge)
    chart.supylabel(f"standardised miss{beyond}", x=0.01, fontsize="medium")
    return chart


def _dots(ax: Axes, analysis: Analysis, x: np.ndarray, y: np.ndarray) -> None:
    ordinary, size = analysis.ordinary, float(np.clip(50 / len(x) ** 0.5, 1.5, 4.5))
    look: dict = {"markersize": size, "markeredgewidth": 0, "linestyle": ""}
    ax.plot(x[ordinary], y[ordinary], marker="o", color=MUTED, label="a row", **look)
    if not ordinary.all():
        look["markersize"] += 1
        ax.plot(x[~ordinary], y[~ordinary], marker="D", color=HIGHLIGHT, label="flagged", **look)


def each_predictor(analysis: Analysis) -> Figure | None:
    """The effect plots, that of the predictor which matters most first."""
    return analysis.result.plot_effects() if analysis.effects else None


def effects(analysis: Analysis) -> Figure:
    """The coefficients on a common scale, with their intervals, beside least squares."""
    return analysis.result.plot_coefficients(analysis.coefficients)


def comparison(analysis: Analysis) -> Figure | None:
    """Each method's cross-validated error, but for the median's, which would dwarf the rest."""
    table = analysis.validation.table(analysis.result.method).drop(MEDIAN, errors="ignore")
    if table.empty:
        return None
    return plots.dots(
        table.error,
        errors=table.se,
        alt="Each method's average miss on held-back rows, with one standard error either side.",
        xlabel="average miss, ± one standard error",
    )


def _short(name: str) -> str:
    return name if len(name) <= 20 else f"{name[:11]}…{name[-8:]}"
