"""The lab bench: formulas, studies, tables and pictures."""

from newton_lab.lab.benchmarking.profiles import plot_profile
from newton_lab.lab.benchmarking.study import Benchmark, benchmark
from newton_lab.lab.former_modules import register_former_names as _register_former_names
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.plots.basins import plot_basins
from newton_lab.lab.plots.convergence import plot_convergence
from newton_lab.lab.plots.fit import plot_fit
from newton_lab.lab.plots.landscape import plot_curve, plot_level_lines
from newton_lab.lab.plots.page import comparison_page
from newton_lab.lab.plots.panels import plot_panels
from newton_lab.lab.plots.surface import plot_surface
from newton_lab.lab.plots.sweep import plot_sweep
from newton_lab.lab.plots.text_levels import text_level_lines
from newton_lab.lab.studies.multistart import Minimum, Multistart, multistart
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.studies.study import Study, compare, sweep
from newton_lab.lab.tables.steps import steps_table
from newton_lab.lab.tables.table import Table

_register_former_names()

__all__ = [
    "Benchmark",
    "Formula",
    "FormulaError",
    "Minimum",
    "Multistart",
    "Run",
    "Study",
    "Table",
    "benchmark",
    "compare",
    "comparison_page",
    "multistart",
    "plot_basins",
    "plot_convergence",
    "plot_curve",
    "plot_fit",
    "plot_level_lines",
    "plot_panels",
    "plot_profile",
    "plot_surface",
    "plot_sweep",
    "steps_table",
    "sweep",
    "text_level_lines",
]
