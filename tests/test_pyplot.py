"""Figures among a user's own use of matplotlib."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import IPython
import matplotlib
import pytest
from matplotlib import pyplot

import mtma
from mtma.plots.style import figure

DATA = mtma.datasets.load("stackloss")


@pytest.fixture(autouse=True)
def no_figures():
    pyplot.switch_backend("agg")
    pyplot.close("all")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", ["plot_weights", "plot_coefficients", "plot_residuals"])
def test_pyplot_has_the_figure_to_show(name):
    chart = getattr(mtma.fit(DATA.X, DATA.y, "MMA"), name)()
    assert [pyplot.figure(number) for number in pyplot.get_fignums()] == [chart]


def test_figures_do_not_pile_up_and_the_users_own_stay():
    own = pyplot.figure()
    with matplotlib.rc_context({"figure.max_open_warning": 3}), warnings.catch_warnings():
        warnings.simplefilter("error")
        charts = [figure("A figure.")[0] for _ in range(6)]
    assert [pyplot.figure(number) for number in pyplot.get_fignums()][0] is own
    assert {pyplot.figure(number) for number in pyplot.get_fignums()} == {own, *charts[-2:]}
    charts[0].savefig(png := io.BytesIO())
    assert png.getvalue().startswith(b"\x89PNG")


def test_pyplot_is_not_told_in_a_notebook_or_in_a_thread(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(figure, "A figure.").result()
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=object()))
    figure("A figure.")
    assert pyplot.get_fignums() == []


@pytest.mark.parametrize("setting", ["axes.formatter.use_mathtext", "text.usetex"])
def test_ticks_are_plain_numbers(setting):
    with matplotlib.rc_context({setting: True}):
        chart, (ax,) = figure("A figure.")
        ax.set(xticks=[1, 2, 3], ylim=(0, 3e9))
        twin = ax.twinx()
        twin.set_yticks([3, 4])
        chart.savefig(io.BytesIO())
        assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3"]
        assert [label.get_text() for label in twin.get_yticklabels()] == ["3", "4"]
        assert ax.yaxis.get_offset_text().get_text() == "1e9"
