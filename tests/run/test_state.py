"""A method object before, during and after a run."""

import copy
import pickle
import threading

import attrs
import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import METHOD_NAMES, ROSENBROCK, START


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_run_leaves_nothing_behind_in_the_hooks(name):
    method, x = nl.METHODS[name](ROSENBROCK, 1e-6, START, max_iterations=50), np.array([3.0, -2])
    before = method.gradient(x), method.hesse_matrix(x)
    method.run()
    assert (method.gradient(x) == before[0]).all() and method.hesse_matrix(x) == before[1]
    np.testing.assert_allclose(before[0], [13204, -2200], rtol=1e-9)


def test_a_second_run_at_the_same_time_is_refused_and_harms_nothing():
    refusals = []

    def intrude():
        with pytest.raises(RuntimeError, match="running already") as caught:
            method.run()
        refusals.append(caught.value)

    def from_another_thread(step):
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()

    alone = nl.BfgsMethod(ROSENBROCK, 1e-6, START).run()
    method = nl.BfgsMethod(ROSENBROCK, 1e-6, START, callback=from_another_thread)
    for runs in (1, 2):
        assert method.run().function_evaluations == alone.function_evaluations
        assert len(refusals) == runs * alone.iterations


@attrs.define
class Damped(nl.BfgsMethod):
    damping: float = attrs.field(default=1.0, kw_only=True)

    def function(self, x):
        return self.damping * super().function(x)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_plainly_decorated_subclass_is_copied_whole(clone):
    method = Damped(ROSENBROCK, 1e-6, START, damping=0.5)
    result, twin = method.run(), clone(method)
    assert twin.damping == 0.5 and list(twin.steps) == list(result.steps)
    assert twin == twin != method and len({twin, method, twin}) == 2
    twin.damping = 2.0
    assert twin.run().steps.start_fun == 2 * ROSENBROCK(START) == 4 * method.run().steps.start_fun


def test_a_subclasss_own_equality_is_kept():
    class Alike(nl.BfgsMethod):
        def __eq__(self, other):
            return isinstance(other, Alike)

    class Child(Alike):
        pass

    assert Child(ROSENBROCK, 1e-6, START) == Alike(ROSENBROCK, 1e-3, START)
