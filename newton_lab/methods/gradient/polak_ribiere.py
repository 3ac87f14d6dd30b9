from newton_lab.core.arrays import Vector
from newton_lab.methods.gradient.conjugate_gradient import AbstractConjugateGradientMethod


class PolakRibiereMethod(AbstractConjugateGradientMethod):
    """Conjugate gradients with β = gᵀ(g − g_prev)/‖g_prev‖².

    After a poor step β is near 0, a restart of its own: usually faster than Fletcher–Reeves.
    """

    def get_beta(self, gradient: Vector, prev_gradient: Vector, prev_p: Vector) -> float:
        return float(gradient.dot(gradient - prev_gradient) / prev_gradient.dot(prev_gradient))
