import itertools

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, Recorded


class Forgetful(nl.DescendMethod):
    damping = 1000.0

    def get_direction(self, hesse_matrix, gradient, eps, default_p):
        self.damping /= 2
        shifted = hesse_matrix + self.damping * np.eye(self.size)
        return super().get_direction(shifted, gradient, eps, default_p)


class Tidy(Forgetful):
    def before_each_run(self):
        self.damping = 1000.0


class Measuring(nl.SteepestDescentMethod):
    def before_each_run(self):
        self.curvature = self.hesse_matrix(self.start_point)[0, 0]

    def get_alpha(self, xk, pk):
        return 1 / self.curvature


def test_the_contract_check_advises_the_hook_and_the_hook_cures_the_fault():
    with pytest.raises(nl.testing.ContractError, match="before_each_run"):
        nl.testing.check_method(Forgetful)
    nl.testing.check_method(Tidy)


def test_it_comes_once_and_before_every_other_hook_with_an_empty_record():
    events = []

    class Watched(nl.BfgsMethod):
        def before_each_run(self):
            events.append(len(self.steps))

        def function(self, x):
            events.append("f")
            return super().function(x)

        def default_stop(self, tolerance):
            events.append("stop")
            return super().default_stop(tolerance)

    method = Watched(ROSENBROCK, 1e-6, START)
    for run in (method.run, method.minimize):
        events.clear()
        run()
        assert events[0] == 0 and set(events[1:]) == {"f", "stop"}


@pytest.mark.parametrize("budget", [1, 3, 40])
def test_its_evaluations_are_counted_and_kept_to_the_budget(budget):
    f = Recorded(ROSENBROCK)
    result = Measuring(f, 1e-6, START, max_evaluations=budget).run()
    assert result.status == "max-evaluations"
    assert result.function_evaluations == f.calls <= budget
    assert result.fun == ROSENBROCK(result.x)


@pytest.mark.parametrize("error", [KeyboardInterrupt, StopIteration, KeyError])
def test_an_exception_of_f_within_it_reaches_the_caller(error):
    calls = itertools.count()

    def f(x):
        if next(calls) == 2:
            raise error
        return ROSENBROCK(x)

    with pytest.raises(error) as caught:
        Measuring(f, 1e-6, START).run()
    assert caught.value.result.status is nl.Status.INTERRUPTED


@pytest.mark.parametrize("name", ["constant-step", "lbfgs", "trust-region"])
def test_released_methods_still_start_afresh_when_iterated_directly(name):
    method = nl.METHODS[name](ROSENBROCK, 1e-6, START)
    first, second = (list(itertools.islice(method.iterate(), 8)) for _ in range(2))
    assert first == second
