"""The table that is not the paper's. test_api.py has the paper's four."""

import pandas as pd

import mtma
from mtma._resources import resource


def test_the_diamonds_load_whole_with_their_grades_in_order():
    diamonds = mtma.datasets.load("diamonds")
    plain = pd.read_csv(resource("data/raw/diamonds.csv"))
    assert diamonds.X.shape == (1000, 6) and diamonds.y.name == "price"
    assert (diamonds.data.to_numpy() == plain.to_numpy()).all()
    effects = mtma.fit(diamonds.X, diamonds.y, shape="log-log").params
    for grade in ("cut", "color", "clarity"):
        above_worst = effects.filter(like=f"{grade}[")
        assert above_worst.iloc[0] > 0 and above_worst.is_monotonic_increasing


def test_the_names_are_still_the_papers():
    assert mtma.datasets.NAMES == ("hbk", "stackloss", "cement", "fitness")
