"""What the speed benchmarks share: a clock, a sample, and the comparison of two checkouts."""

import argparse
import os
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parents[1]


def seconds(run: Callable[..., object], *arguments: object, repeats: int = 3) -> float:
    """The least processor time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def child_seconds() -> float:
    """The processor time of all the child processes that have ended."""
    return sum(os.times()[2:4])


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def sample(n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Normal predictors with coefficients 1, 1/2, 1/3, ..., and 10 % of responses shifted by 30."""
    rng = np.random.default_rng([n, p])
    X = rng.standard_normal((n, p))
    return X, X @ (1 / np.arange(1, p + 1)) + rng.standard_normal(n) + 30 * (rng.random(n) < 0.1)


def checkouts(description: str | None) -> dict[str, Path]:
    """This checkout, and another if the command line names one."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("other", nargs="?", type=Path, help="another checkout of mtma")
    other = parser.parse_args().other
    if other and not (other / "mtma").is_dir():
        parser.error(f"{other} has no folder mtma")
    return {"here": HERE, "other": other} if other else {"here": HERE}


def environment(checkout: Path) -> dict[str, str]:
    """For a process that is to import mtma from this checkout."""
    path = filter(None, [str(checkout.resolve()), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(path)}


def show(lines: pd.DataFrame, unit: str) -> None:
    """Print the median of each case and checkout, from lines of case, checkout and time."""
    table = lines.pivot_table(index=0, columns=1, values=2, aggfunc="median", sort=False)
    if "other" in table:
        table["ratio"] = table.here / table.other
    print(table.rename_axis(index=None, columns=unit).round(2), flush=True)
