"""A line for each of the paper's 600 results, and a verdict on it.

Two numbers *agree* if, in a data table, they are within 0.0005; or if, in a simulation table, they
are within three standard errors of their difference. The verdict is the first that applies:

exact                       a data table, and the method as mtma defines it agrees
within Monte Carlo error    a simulation table, and the method as mtma defines it agrees
explained                   the value computed under a named cause agrees
not reproduced              none of these

``MA_A`` can have neither of the first two: its column holds another estimator throughout.

``reading`` names all that is inferred in an entry: the readings of ``readings.py`` with which it is
computed and, if it is explained, its cause. With none it is "text alone".
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import pandas as pd

from mtma.errors import InputError
from mtma.methods import PAPER
from mtma.study import data_tables, published, readings, text_alone
from mtma.study.outcome import Study
from mtma.study.scenarios import paper_scenarios
from mtma.study.stored import DERIVED, write_table

TOLERANCE, STANDARD_ERRORS = 0.0005, 3
REPLICATIONS = 500  #: the paper's
VERDICTS = EXACT, WITHIN, EXPLAINED, NOT_REPRODUCED = (
    "exact",
    "within Monte Carlo error",
    "explained",
    "not reproduced",
)
#: The columns that hold something other than their method, and the contender that computes it.
STAND_INS = {"MA_A": "L1", "MCp": "MCp_listed", "HCp": "HCp_listed"}
COLUMNS = (
    *("table", "data", "case", "contamination", "n", "r2", "sigma", "method", "published"),
    *("ours", "se", "z", "cause", "under_cause", "se_under_cause", "z_under_cause", "verdict"),
    *("reading", "text_alone"),
)
TEXT_ALONE = "text alone"


def build(study: Study, data: pd.DataFrame, text: pd.Series | None = None) -> pd.DataFrame:
    """The ledger, from a run of the paper's 56 rows and from ``data_tables.compute()``.

    ``z`` is ours less the published, in standard errors of that difference; a data table has none.
    ``text`` is ``text_alone.compute()``, by default as it is stored.
    """
    needed = [*PAPER, *STAND_INS.values()]
    if list(study.scenarios) != paper_scenarios() or not set(needed) <= set(study.methods):
        raise InputError(f"The ledger needs the paper's 56 scenarios, and {', '.join(needed)}.")
    text = text_alone.load() if text is None else text
    lines = pd.DataFrame([*_simulated(study), *_data(data, text)], columns=list(COLUMNS))
    lines = lines.astype({"case": "Int64", "n": "Int64"})
    simulated = lines["table"] <= 4
    widening = math.sqrt(1 + study.errors.shape[1] / REPLICATIONS)  # the paper's own noise
    agrees = {}
    for value, suffix in (("ours", ""), ("under_cause", "_under_cause")):
        gap = lines[value] - lines["published"]
        z = lines[f"z{suffix}"] = (gap / (widening * lines[f"se{suffix}"])).where(simulated)
        agrees[value] = (z.abs() <= STANDARD_ERRORS) | (~simulated & (gap.abs() <= TOLERANCE))
    direct = agrees["ours"] & (lines["method"] != "MA_A")
    rules = [(direct & ~simulated, EXACT), (direct, WITHIN), (agrees["under_cause"], EXPLAINED)]
    lines["verdict"] = pd.Series(NOT_REPRODUCED, lines.index).case_when(rules)
    return lines.assign(reading=[_reading(line, study) for _, line in lines.iterrows()])


def _simulated(study: Study) -> Iterator[dict]:
    means, errors = study.means, study.standard_errors
    for i, row in enumerate(published.simulation_tables().to_dict("records")):
        for method in PAPER:
            line = row | {"data": f"Setting {row['setting']}", "method": method}
            line |= {"published": row[method], "ours": means[method][i], "se": errors[method][i]}
            if other := STAND_INS.get(method):
                line["cause"] = _cause(method, len(study.scenarios[i].slopes))
                line |= {"under_cause": means[other][i], "se_under_cause": errors[other][i]}
            yield line


def _data(data: pd.DataFrame, text: pd.Series) -> Iterator[dict]:
    error, se = data["error"].to_dict(), data["se"].to_dict()
    for row in published.data_tables().reset_index().to_dict("records"):
        name = row["captioned_as"]
        source = data_tables.EVERY_ROW if name == "cement" else name
        for method in PAPER:
            line = {"table": row["table"], "data": name, "method": method, "published": row[method]}
            line |= {"ours": error[name, method], "se": se[name, method]}
            line["text_alone"] = text[row["table"], method]
            causes = ["stack loss data"] if source != name else []
            if method in STAND_INS:
                causes.append(_cause(method, 6 if name == "fitness" else 3))
            if causes:
                other = (source, STAND_INS.get(method, method))
                line["cause"] = " and ".join(causes)
                line |= {"under_cause": error[other], "se_under_cause": se[other]}
            yield line


def _cause(method: str, predictors: int) -> str:
    if method == "MA_A":
        return "largest model's L1 fit"
    return "leftover coefficients" if predictors >= 5 else "rounded coefficients"


def _reading(line: pd.Series, study: Study) -> str:
    method, explained = line["method"], line["verdict"] == EXPLAINED
    names = readings.of_method(method)
    if explained and method == "MA_A":
        names = []  # the largest model's fit has no criterion to read
    elif not explained and abs(line["text_alone"] - line["ours"]) < 1e-5:
        names = [name for name in names if name in readings.GAPS]  # the others change nothing here
    if line["table"] <= 4:
        names += readings.of_scenario(study.scenarios[cast(int, line.name) // len(PAPER)])
    return "; ".join(names + (line["cause"].split(" and ") if explained else [])) or TEXT_ALONE


def write(study: Study, folder: Path = DERIVED) -> None:
    """Write ``ledger.csv``, from the study and the folder's results on the data tables."""
    text = text_alone.load(folder) if (folder / "text_alone.csv").exists() else None
    write_table(build(study, data_tables.load(folder), text), folder / "ledger.csv")


def load(folder: Path = DERIVED) -> pd.DataFrame:
    """What ``write`` stored."""
    return pd.read_csv(folder / "ledger.csv", dtype={"case": "Int64", "n": "Int64"})


def counts(lines: pd.DataFrame | None = None) -> pd.Series:
    """How many results have each verdict; by default in the stored ledger."""
    verdicts = (load() if lines is None else lines)["verdict"]
    return verdicts.value_counts().reindex(VERDICTS, fill_value=0)


def inference(lines: pd.DataFrame | None = None) -> pd.DataFrame:
    """For each verdict, how many results rest on the ``text alone``, and how many are ``inferred``.

    The simulations were not rerun without the readings, so one that uses any counts as inferred.
    """
    lines = load() if lines is None else lines
    alone = lines["reading"] == TEXT_ALONE
    return pd.DataFrame({TEXT_ALONE: counts(lines[alone]), "inferred": counts(lines[~alone])})


def agreement(lines: pd.DataFrame | None = None) -> pd.DataFrame:
    """For groups of simulation ``entries``: how many ``agree``, and their ``share``.

    The rows *set apart* were known to differ before the full study was run: R2 = 0.9 for ``MCp``
    and ``HCp``, and Case 3 with 15 % of 50 rows for ``WCp``.
    """
    lines = (load() if lines is None else lines).query("table <= 4")
    robust_cp, weighted_cp = lines["method"].isin(["MCp", "HCp"]), lines["method"] == "WCp"
    hardest = (lines["case"] == 3) & (lines["n"] == 50) & (lines["contamination"] == 0.15)
    rivals = robust_cp | weighted_cp
    apart = (robust_cp & (lines["r2"] == 0.9)) | (weighted_cp & hardest)
    z, inferred = lines["z"], lines["z_under_cause"].where(lines["cause"].notna(), lines["z"])
    groups = {
        "six methods, and L1 for MA_A": inferred[~rivals],
        "WCp, MCp, HCp: other rows": z[rivals & ~apart],
        "the same, with MCp and HCp under their cause": inferred[rivals & ~apart],
        "WCp, MCp, HCp: rows set apart": z[apart],
        "MCp and HCp under their cause: all rows": inferred[robust_cp],
    }
    found = [(len(z), (z.abs() <= STANDARD_ERRORS).sum()) for z in groups.values()]
    table = pd.DataFrame(found, list(groups), ["entries", "agree"])
    return table.assign(share=table["agree"] / table["entries"])
