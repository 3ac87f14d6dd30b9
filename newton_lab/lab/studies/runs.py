"""The runs that a study is made of."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple, TypeAlias

import attrs

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import Array, Function, Vector
from newton_lab.core.executors import DaskClient
from newton_lab.core.result import Result
from newton_lab.lab.studies.batches import work_through
from newton_lab.lab.studies.limits import enclosing, library_bounds, library_constraints
from newton_lab.lab.text.cells import show
from newton_lab.lab.text.errors import described, note_place
from newton_lab.run.method import IterativeMethod
from newton_lab.solver.minimize import build_method

Method: TypeAlias = str | type[IterativeMethod]


@attrs.frozen(eq=False)
class Run:
    """One run of a study: its `result`, or the `error` that it raised."""

    label: str
    start: Vector
    result: Result | None
    error: str | None = None
    function: Function | None = attrs.field(default=None, kw_only=True, repr=False)
    """The run's own function in a sweep over a constant. It is None in any other study."""

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        restore(self, state)

    @property
    def success(self) -> bool:
        """Whether there is a result, and it is a success."""
        return self.result is not None and self.result.success


def distinct_labels(runs: Sequence[Run]) -> list[str]:
    """Return each run's label, followed by its start if the labels alone are not all different."""
    is_repeated = len({run.label for run in runs}) < len(runs)
    return [run.label + is_repeated * f" from {show(tuple(run.start), '.4g')}" for run in runs]


def restore(record: attrs.AttrsInstance, state: Mapping[str, object]) -> None:
    """Fill an unpickled record. Fields added since it was pickled get their defaults."""
    for field in attrs.fields(type(record)):
        object.__setattr__(record, field.name, state.get(field.name, field.default))


class Plan(NamedTuple):
    label: str
    method: Method | None
    function: Function
    start: Vector
    options: Mapping[str, object]


def require_runnable(plans: Sequence[Plan], label: str) -> None:
    """Arguments that suit none of the plans are a mistake, and raise at once."""
    errors = []
    for plan in plans:
        try:
            _build(plan)
            return
        except (TypeError, ValueError) as error:
            errors.append(error)
    raise errors[0] if errors else ValueError(f"{label} has nothing to run")


def carry_out(
    plans: Sequence[Plan], executor: Executor | DaskClient | None, label: str
) -> tuple[Run, ...]:
    """Run the plans, if any of them can be run. One that raises is a run with an error."""
    require_runnable(plans, label)
    return tuple(
        Run(plan.label, plan.start, outcome)
        if isinstance(outcome, Result)
        else Run(plan.label, plan.start, None, described(outcome))
        for plan, outcome in zip(plans, work_through(_run, plans, executor, label), strict=True)
    )


def bounds_of(plans: Sequence[Plan], runs: Sequence[Run]) -> Array | None:
    """Where the runs that have a result were allowed to call f."""
    done = [plan for plan, run in zip(plans, runs, strict=True) if run.result]
    each = [library_bounds(plan.method, plan.options) for plan in done]
    sizes = {plan.start.size for plan in done}
    return enclosing(each, sizes.pop()) if len(sizes) == 1 else None


def constraints_of(plans: Sequence[Plan]) -> tuple[Constraint, ...]:
    """Return the constraints that all the runs share, or none if they differ."""
    is_shared = len({id(plan.options.get("constraints")) for plan in plans}) == 1
    return library_constraints(plans[0].method, plans[0].options) if is_shared else ()


def _build(plan: Plan) -> IterativeMethod:
    return build_method(plan.method, plan.function, plan.start, **plan.options)


def _run(plan: Plan) -> Result:
    try:
        return _build(plan).run()
    except Exception as error:
        note_place(error)
        raise
