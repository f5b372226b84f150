"""Helpers of ``tables.py`` and ``formula.py``: data frames, and the text of a formula."""
