"""Keep the modules of versions 1.0 and 1.1 importable under the names that they had then.

A pickle names each class by its module, and a program may have imported from one. The names are
entered in `sys.modules` and are not files, because importing a file `multistart.py` would put that
module in the place of the function `lab.multistart`.
"""

import importlib
import sys

_PRESENT_NAMES = {
    "batches": "studies.batches",
    "cells": "text.cells",
    "entries": "studies.entries",
    "escaping": "text.escaping",
    "grid": "plots.grid",
    "latex": "tables.latex",
    "latex_text": "text.latex",
    "limits": "studies.limits",
    "multistart": "studies.multistart",
    "page": "plots.page",
    "result_tables": "tables.results",
    "runs": "studies.runs",
    "searches": "studies.searches",
    "step_columns": "tables.steps",
    "table": "tables.table",
    "text_levels": "plots.text_levels",
    "titles": "formula.titles",
    "views": "plots.views",
}


def register_former_names() -> None:
    for former, present in _PRESENT_NAMES.items():
        module = importlib.import_module(f"newton_lab.lab.{present}")
        sys.modules[f"newton_lab.lab.{former}"] = module
