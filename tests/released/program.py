"""A user's program, written against the first release. It prints its results as JSON."""

import json

import numpy as np

import mtma
from mtma.candidates import all_subsets
from mtma.criteria import FixedDesign
from mtma.losses import Huber
from mtma.methods import METHODS
from mtma.study import Scenario, simulate
from mtma.weights import minimise


def results() -> dict[str, list]:
    data, found = mtma.datasets.load("stackloss"), {}
    for method in METHODS:
        result = mtma.fit(data.X, data.y, method)
        found[f"{method} params"], found[f"{method} weights"] = result.params, result.weights

    result = mtma.fit(data.X, data.y, "MA_R", candidates="nested", keep=[0], jackknife=True)
    for name in ("fitted", "residuals", "outliers", "row_weights", "leverage", "term_weights"):
        found[name] = getattr(result, name)
    found["labels"] = [*result.params.index, *result.weights.index, result.candidate_set]
    found["scale, cutoff, criterion"] = [result.scale, result.cutoff, result.criterion]
    found["predict"] = result.predict(data.X.head(3))
    found["interval columns"] = result.predict_interval(data.X.head(3), level=0.8).columns
    found["bootstrap"] = result.conf_int(0.9, replications=40, seed=3)

    table = data.data.assign(shift=np.resize(["day", "night", "late"], 21))
    formula = mtma.fit_formula(f"{data.y.name} ~ log(air_flow) + C(shift) + water_temp", table)
    found["formula params"], found["formula labels"] = formula.params, formula.params.index
    found["factor labels"] = mtma.fit(table[["air_flow", "shift"]], data.y).params.index
    found["compare"] = mtma.compare(data.X, data.y, ["MA_H", "MMA"], outliers=[21], folds=5).error
    estimator = mtma.MallowsAveragingRegressor("MA_Hc", c=2.0, scaled=True).fit(data.X, data.y)
    found["estimator"] = [estimator.intercept_, *estimator.coef_]

    X = np.column_stack([np.ones(21), data.X])
    masks = np.array([[True, *(n in each for n in data.X)] for each in all_subsets(list(data.X))])
    fits = Huber().fit(X, data.y, masks)
    constant = Huber().constant(fits.residuals[:, -1])
    found["by hand"] = minimise(FixedDesign(Huber(), fits.residuals, fits.k, constant)).weights

    scenario = Scenario(n=30, share=0.1)
    found["study"] = simulate(scenario, ["MA_H", "MA_R"], replications=4, seed=1, workers=1).means
    return {name: np.ravel(values).tolist() for name, values in found.items()}


if __name__ == "__main__":
    print(json.dumps(results(), indent=1))
