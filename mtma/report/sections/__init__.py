"""The text and tables of a report, a function for each output of the template.

Stored notebooks call these by name, so none is ever removed.
"""

from mtma.report.sections.methods import comparison, weights
from mtma.report.sections.model import coefficients, effects
from mtma.report.sections.opening import answer, checks, findings, other_findings, title
from mtma.report.sections.record import colophon, versions, what_was_read
from mtma.report.sections.rows import flagged, predictions

__all__ = [
    "answer",
    "checks",
    "coefficients",
    "colophon",
    "comparison",
    "effects",
    "findings",
    "flagged",
    "other_findings",
    "predictions",
    "title",
    "versions",
    "weights",
    "what_was_read",
]
