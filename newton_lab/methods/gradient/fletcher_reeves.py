from newton_lab.core.arrays import Vector
from newton_lab.methods.gradient.conjugate_gradient import AbstractConjugateGradientMethod


class FletcherReevesMethod(AbstractConjugateGradientMethod):
    """Conjugate gradients with β = ‖g‖²/‖g_prev‖². After a poor step it needs its restarts."""

    def get_beta(self, gradient: Vector, prev_gradient: Vector, prev_p: Vector) -> float:
        return float(gradient.dot(gradient) / prev_gradient.dot(prev_gradient))
