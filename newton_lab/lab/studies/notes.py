"""The notes under a study's table: how the runs were made, and what their rows cannot say."""

from collections.abc import Iterator, Sequence

from newton_lab.core.arrays import Function
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.studies.runs import Run, distinct_labels
from newton_lab.lab.tables.results import variable_notes
from newton_lab.lab.text.endings import remark_on_stop
from newton_lab.lab.text.settings import listed, shared_settings


def settings_by_label(runs: Sequence[Run]) -> list[str]:
    """Return a note for each line search and stop rule, with the methods that used them."""
    users: dict[str, list[str]] = {}
    for label in dict.fromkeys(run.label for run in runs):
        settings = shared_settings([run.result for run in runs if run.label == label])
        settings.pop("method", None)  # the label says it
        users.setdefault(listed(settings), []).append(label)
    return [f"{', '.join(labels)}: {text}" for text, labels in users.items() if text]


def settings_of_all(runs: Sequence[Run]) -> list[str]:
    """Return a note on the method, the line search and the stop rule that all the runs share."""
    text = listed(shared_settings([run.result for run in runs]))
    return [text] if text else []


def findings(function: Function, runs: Sequence[Run]) -> Iterator[str]:
    """Yield the errors, the distances left by stop rules, and the variables that need a remark."""
    yield from (f"{run.label}: {run.error}" for run in runs if run.error)
    for run, label in zip(runs, distinct_labels(runs), strict=True):
        if run.result is None:
            continue
        if remark := remark_on_stop(run.result):
            yield f"{label}: {remark}"
        if found := variable_notes(run.result, variable_names(function, run.start.size)):
            yield f"{run.label}: {'; '.join(found)}"
    results = [run.result for run in runs if run.result]
    if any(result.gradient_evaluations or result.hessian_evaluations for result in results):
        yield "Evaluations are calls of f; calls of the gradient and the Hessian are not counted."
