"""The simulation on one worker and on two."""

import time

import joblib

from benchmarks.timing import peak_megabytes
from mtma.study import simulate
from mtma.study.__main__ import METHODS
from mtma.study.scenarios import paper_scenarios

REPLICATIONS = 50  #: of the study's 500


def main() -> None:
    """Run a tenth of the study both ways, by the wall clock."""
    seconds = []
    simulate(paper_scenarios()[0], METHODS, replications=2, workers=1)
    for workers in (1, 2, 2):  # joblib keeps its workers, so the last run has no start-up
        start = time.perf_counter()
        simulate(paper_scenarios(), METHODS, replications=REPLICATIONS, workers=workers)
        seconds.append(time.perf_counter() - start)
    peaks = joblib.Parallel(2)(joblib.delayed(peak_megabytes)() for _ in range(20))
    print(f"A tenth of the study: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two")
    cold, warm = seconds[0] / seconds[1], seconds[0] / seconds[2]
    print(f"Two are {cold:.2f} times as fast, and {warm:.2f} once started")
    print(f"Peak memory of a worker: {max(peaks):.0f} MB")


if __name__ == "__main__":
    main()
