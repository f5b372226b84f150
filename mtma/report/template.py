"""From the variables of the template's parameters cell to its settings."""

import difflib
from collections.abc import Mapping
from typing import Any

from mtma._resources import resource
from mtma.errors import InputError
from mtma.report.settings import NAMES, Settings


def from_parameters(variables: Mapping[str, Any]) -> Settings:
    """The settings that a notebook's variables give. Without a data file, the stack loss example.

    papermill only warns of a misspelt parameter, so a name that is nearly an option is an error.
    """
    for name in variables.keys() - set(NAMES):
        if near := difflib.get_close_matches(name, NAMES, n=1, cutoff=0.75):
            raise InputError(f"there is no parameter {name}; did you mean {near[0]}?")
    settings = Settings().updated({name: variables.get(name) for name in NAMES})
    if settings.data:
        return settings
    response = settings.response or (None if settings.formula else "stack_loss")
    return settings.updated({"data": resource("data/raw/stackloss.csv"), "response": response})
