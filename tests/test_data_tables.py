"""Tables 5, 7, 9 and 10 against the paper."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mtma
from mtma.methods import PAPER
from mtma.study import causes, data_tables, published

PUBLISHED = published.data_tables()
SOURCE = {5: "hbk", 7: "stackloss", 9: data_tables.EVERY_ROW, 10: "fitness"}
EXACT = [
    *((table, method) for table in SOURCE for method in ("MS_A", "MA_Hc", "MS_H", "MMA")),
    *((table, method) for table in (5, 7, 9) for method in ("MA_H", "MCp_listed", "HCp_listed")),
    (5, "MA_Ac"),
    (10, "WCp"),
]


@pytest.fixture(scope="module")
def computed():
    return data_tables.compute()


def gap(computed, table, method, column):
    return abs(computed["error"][SOURCE[table], method] - PUBLISHED.loc[table, column])


@pytest.mark.parametrize(("table", "method"), EXACT)
def test_the_27_exact_entries(computed, table, method):
    assert gap(computed, table, method, method.removesuffix("_listed")) <= 0.0005


@pytest.mark.parametrize("table", SOURCE)
def test_the_column_ma_a_is_the_largest_models_l1_fit(computed, table):
    assert gap(computed, table, "L1", "MA_A") <= (0.001 if table == 10 else 0.0005)
    assert gap(computed, table, "MA_A", "MA_A") > 0.005


@pytest.mark.parametrize("method", ["MCp", "HCp"])
def test_leftover_coefficients_give_table_10_to_the_last_digit(computed, method):
    assert gap(computed, 10, f"{method}_listed", method) <= 0.00005
    assert computed["error"]["fitness", method] < 3


def test_table_9_is_not_the_cement_data(computed):
    ours = computed["error"]["cement"]
    assert all(abs(ours[method] - PUBLISHED.loc[9, method]) > 0.005 for method in PAPER)
    assert ours[list(PAPER)].idxmin() == "MMA"


@pytest.mark.parametrize("name", mtma.datasets.NAMES)
def test_the_errors_are_those_that_a_user_gets(computed, name):
    data = mtma.datasets.load(name)
    X = data.X[data_tables.FITNESS] if name == "fitness" else data.X
    table = mtma.compare(X, data.y, outliers=data.outliers)[["error", "se"]]
    pd.testing.assert_frame_equal(table, computed.loc[name].loc[list(PAPER)], atol=1e-6)


def test_the_stored_table_is_not_stale(computed):
    pd.testing.assert_frame_equal(data_tables.load(), computed, rtol=0, atol=2e-6)


def test_a_general_optimiser_in_r_meets_what_chapter_9_says_it_meets():
    found = pd.read_csv(Path(__file__).parent / "reference/solnp.csv", index_col="table")
    gaps = (found - PUBLISHED[found.columns]).abs()
    assert list(gaps.index[gaps["MA_H"] < 0.00005]) == [5, 7, 9, 10]
    assert list(gaps.index[gaps["MA_Ac"] <= 0.0005]) == [7, 9]


def test_that_optimiser_meets_ma_ac_in_one_order_of_six_and_ma_h_in_all():
    found = pd.read_csv(Path(__file__).parent / "reference/solnp_orders.csv", index_col="order")
    met = (found - PUBLISHED.loc[7, found.columns]).abs() <= 0.0005
    assert met["MA_Ac"].tolist() == [True] + 5 * [False]
    assert met["MA_H"].all()
    assert found["MA_Ac"].max() == 2.0789  # as chapter 9 quotes it


def test_a_reused_line_keeps_what_the_evicted_candidate_left():
    masks = np.array([[1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]], bool)
    params = np.array([[1.004, 2, 0, 0], [3, 0, 4, 0], [5, 0, 0, 6]])
    values = np.array([0.0, 9.0, 1.0])  # visited from the last: the second is evicted by the first
    assert causes.listed_coefficients(params, values, masks, lines=2).tolist() == [1, 2, 4, 0]
    assert causes.listed_coefficients(params, values, masks, lines=3).tolist() == [1, 2, 0, 0]
