"""The generic figures draw the numbers that they are given, in each method's own style."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest

from mtma import plots
from mtma.methods import METHODS
from mtma.plots.style import STYLES

TEX = r"$\nosuchmacro^^$"
TABLE = pd.DataFrame({"MMA": [3.0, 2.0, 1.5], "MA_H": [2.0, 1.0, 0.5]}, index=[10, 100, 1000])
WORDS = {"alt": "A figure.", "xlabel": "x"}


def test_every_method_has_a_colour_and_a_marker_of_its_own():
    looks = [STYLES[name] for name in [*METHODS, "oracle"]]
    assert len({look.color for look in looks}) == len({look.marker for look in looks}) == len(looks)


def test_lines_draw_each_column_in_its_methods_colour_in_every_panel():
    chart = plots.lines({"a": TABLE, "b": TABLE[["MA_H"]], "c": TABLE}, ylabel="y", **WORDS)
    assert [ax.get_title() for ax in chart.axes] == ["a", "b", "c"]
    for line in (line for ax in chart.axes for line in ax.lines):
        assert line.get_color() == STYLES[line.get_label()].color
        np.testing.assert_array_equal(line.get_ydata(), TABLE[line.get_label()])
    assert [text.get_text() for text in chart.legends[0].texts] == ["MMA", "MA_H"]


def test_error_bars_are_matched_by_label():
    errors = pd.Series({"MA_H": 0.25, "MMA": 1.0})
    (ax,) = plots.dots(TABLE.loc[10], errors=errors, **WORDS).axes
    spans = [bars.get_segments()[0][:, 0].tolist() for bars in ax.collections]
    assert spans == [[2.0, 4.0], [1.75, 2.25]]


def test_bars_have_the_lengths_given():
    (ax,) = plots.bars(TABLE, **WORDS).axes
    assert [bar.get_width() for bars in ax.containers for bar in bars] == [
        *TABLE["MMA"],
        *TABLE["MA_H"],
    ]


def test_scatter_rings_the_rows_named():
    (ax,) = plots.scatter(TABLE, "MMA", "MA_H", highlight=[100], alt="A figure.").axes
    assert ax.collections[1].get_offsets().tolist() == [[2.0, 1.0]]


def test_histograms_are_densities():
    (ax,) = plots.histograms(TABLE, bins=4, **WORDS).axes
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_a_vertex_of_the_simplex_is_drawn_at_its_name():
    chart = plots.simplex(lambda w: w @ w, "abc", points={"best": [0, 0, 1]}, alt="A figure.")
    (name,) = (text for text in chart.axes[0].texts if text.get_text() == "c")
    np.testing.assert_allclose(chart.axes[0].lines[0].get_xydata()[0], name.xy)


@pytest.mark.parametrize(("offset", "size"), [(1e-7, 1), (20_000, 1), (0, 1e-3), (0, 1e4)])
def test_the_colour_bar_tells_its_bands_apart_in_plain_numbers(offset, size):
    chart = plots.simplex(lambda w: offset + size * w[0] ** 2, "abc", alt="A figure.")
    chart.savefig(io.BytesIO())
    labels = [text.get_text() for text in chart.axes[1].get_yticklabels()]
    assert len(set(labels)) == len(labels) > 3
    assert not any("e" in label for label in labels)


def test_text_is_never_parsed_and_global_settings_are_untouched():
    before = dict(matplotlib.rcParams.copy())
    named = TABLE.set_axis([TEX, "b"], axis=1)
    for chart in [
        plots.lines({TEX: named, "b": named}, alt=TEX, xlabel=TEX, ylabel=TEX, logy=True),
        plots.bars(named.T, alt=TEX, xlabel=TEX),
        plots.scatter(named, TEX, "b", alt=TEX),
    ]:
        chart.savefig(io.BytesIO(), bbox_inches="tight")  # parsing TEX would raise
        assert chart.alt == TEX
    assert dict(matplotlib.rcParams.copy()) == before
