"""What the library keeps on a method object, apart from its options."""

import attrs

from newton_lab.core.steps import Recorder
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.run.judge import Judge
from newton_lab.run.updates import UpdateTally


@attrs.define(eq=False)
class MethodState:
    """The evaluators and the record behind a method's hooks.

    A method gets a new state when a run begins and another when it ends, so nothing that one run
    cached or counted reaches the next.
    """

    given: Evaluator
    """The evaluator of the functions that the user passed."""
    evaluator: Evaluator
    """The evaluator of the f to minimise: `given`, unless a subclass overrides `function`."""
    record: Recorder
    """The record of the current run, or else of the last one."""
    checks_gradient: bool
    """The value of the option `check_gradient`."""
    line_count: int = 0
    """How many lines the run has handed to a line search."""
    search_state: dict[str, object] = attrs.Factory(dict)
    """What the run's line search keeps from one line to the next."""
    updates: UpdateTally = attrs.Factory(UpdateTally)
    """How many of the method's updates its safeguards have kept and discarded."""
    judge: Judge | None = None
    """The judge of the run, if the method's hooks need it too, as those for constraints do."""

    @property
    def derivatives(self) -> Evaluator:
        """The evaluator to ask for second derivatives.

        Supplied derivatives are used as they are, and differences are those of the f to minimise.
        """
        given = self.given
        return given if given.has_curvature or given.has_gradient else self.evaluator
