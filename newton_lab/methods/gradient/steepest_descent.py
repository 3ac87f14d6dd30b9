from newton_lab.methods.gradient.base import AbstractGradientMethod


class SteepestDescentMethod(AbstractGradientMethod):
    """p = −g, with an exact line search; successive directions are orthogonal.

    On a bowl with ravine index L the error shrinks by as little as (L − 1)/(L + 1) a step.
    """
