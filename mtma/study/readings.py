"""Where mtma reads the paper otherwise than its text says, or fills a gap in it.

Nearly all these readings were chosen because they bring our numbers to the published ones. So an
agreement that rests on one is weaker evidence than an agreement under the text alone.
"""

from dataclasses import dataclass

from mtma.study.scenarios import Scenario


@dataclass(frozen=True)
class Reading:
    """What the text has, what mtma does, and the methods that it changes."""

    text: str
    ours: str
    methods: tuple[str, ...] = ()


#: Readings that replace what the text says, or its plainest sense. ``text_alone`` can undo them.
DEPARTURES = {
    "Proposal 2": Reading(
        "A candidate minimises Huber's loss, with c in the response's units",
        "It is fitted together with a scale",
        ("MA_H", "MA_Hc", "MS_H"),
    ),
    "own constant": Reading(
        "Selection takes its constant from the largest model",
        "From each candidate's own residuals",
        ("MS_A", "MS_H"),
    ),
    "bandwidth": Reading(
        "The kernel's bandwidth, in most books its half-width",
        "Its standard deviation, as in R",
        ("MA_A", "MA_Ac", "MS_A"),
    ),
    "curvature 2f": Reading(
        "The absolute loss has curvature f in section 3.2",
        "2f, as in section 3.1",
        ("MA_A",),
    ),
    "smoothing 0.031": Reading(
        "The kernel's variance is 0.032 of the errors'",
        "0.031, the default of R's wle",
        ("WCp",),
    ),
    "degrees of freedom": Reading(
        "The weighted variance divides by the sum of the weights",
        "By that sum less the number of coefficients",
        ("WCp",),
    ),
}
#: Choices without which the method cannot be computed at all.
GAPS = {
    "root": Reading(
        "Nothing on which root of the equations to take",
        "The smallest variance, from three fixed starts",
        ("WCp",),
    ),
    "RCp routine": Reading(
        "No scale, stopping rule or leverage weights, and no rule that picks one model",
        "Those of R's RCp, but with the mean leverage; the smallest score",
        ("MCp", "HCp"),
    ),
}
#: Readings of the simulation's settings. They change every method in a row.
SETTINGS = {
    "clean variance": Reading(
        "R² is defined by the variance of the errors",
        "By that of the clean errors",
    ),
    "rounded up": Reading("7% or 15% of 50 rows are outliers", "Always 4 or 8"),
    "sigma 1.5": Reading("The largest σ of Setting B is 2", "1.5, as in Table 4"),
}


def of_method(method: str) -> list[str]:
    """The readings with which mtma computes one of the paper's methods."""
    return [name for name, each in (DEPARTURES | GAPS).items() if method in each.methods]


def of_scenario(scenario: Scenario) -> list[str]:
    """The readings with which the samples of one of the paper's rows are drawn."""
    applies = {
        "clean variance": scenario.setting == "A" and scenario.share > 0,
        "rounded up": round(scenario.share * scenario.n, 9) % 1 != 0,
        "sigma 1.5": scenario.setting == "B" and scenario.sigma == 1.5,
    }
    return [name for name in SETTINGS if applies[name]]
