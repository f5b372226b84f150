"""Released names that have since been replaced. They keep working; nothing in mtma uses them.

A module that had such names ends with ``keep_former_names(globals())``.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

#: For each module, the former names and the present ones.
RENAMED = {
    "mtma.candidates": {"completed": "with_parents", "listed": "from_list"},
    "mtma.files.cells": {"listed": "joined"},
    "mtma.methods": {
        "fixed": "average_fixed_design",
        "random": "average_random_design",
        "single": "select_fixed_design",
    },
    "mtma.problem": {"pose": "make_problem"},
    "mtma.robust": {"reach": "fit_variance"},
}
#: For each module, the functions whose argument ``mallows_type`` was called ``leverage``.
TOOK_LEVERAGE = {
    "mtma.methods": ["robust_cp"],
    "mtma.problem": ["Problem.robust_cp"],
    "mtma.rivals": ["robust_cp"],
    "mtma.study.causes": ["listed_robust_cp"],
    "mtma.study.replication": ["listed"],
}


def keep_former_names(namespace: dict[str, Any]) -> None:
    """Add a module's former names to its namespace."""
    module = namespace["__name__"]
    namespace |= {former: namespace[now] for former, now in RENAMED.get(module, {}).items()}
    for path in TOOK_LEVERAGE.get(module, ()):
        owner, _, name = path.rpartition(".")
        if owner:
            setattr(namespace[owner], name, _taking_leverage(getattr(namespace[owner], name)))
        else:
            namespace[name] = _taking_leverage(namespace[name])


def _taking_leverage(function: Callable) -> Callable:
    @wraps(function)
    def either(*args: Any, **options: Any) -> Any:
        former = {"mallows_type": options.pop("leverage")} if "leverage" in options else {}
        return function(*args, **options, **former)

    return either
