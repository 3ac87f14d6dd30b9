from newton_lab.methods.newton.base import AbstractNewtonMethod


class ClassicNewtonMethod(AbstractNewtonMethod):
    """Newton's method: H·p = −g and alpha = 1; the antigradient where H is singular.

    Quadratic convergence near a minimum. From afar it may diverge, and it is drawn to maxima and
    saddles just as to minima. Both hooks keep their default bodies.
    """
