"""The default's constants, each with its reason."""

from typing import Final


class Tuning:
    # Which model
    MOST_DENSE_WITH: Final = 40
    """With a gradient, the long memory then takes fewer evaluations and less time than a matrix."""
    MOST_DENSE_WITHOUT: Final = 500
    """Without, an iteration costs n values, so a matrix pays until its n³ outweighs them."""
    MOST_BY_VALUES: Final = 60
    """Up to this size a simplex, or going on without a gradient that misleads, is affordable."""

    # When a descent hands over to the check
    AIM: Final = 1e3
    """A gain of this many times eps² of f's height is negligible: x is then within about 30·eps,"""
    LAST_STEP: Final = 80.0
    """and the last Newton step, which squares the error, may be this many times eps long."""
    NO_GAIN: Final = 0.1
    """A gain of this many times eps² of f's height is negligible however far x would move."""
    NO_STEP: Final = 1e-3
    """A step of this part of eps is negligible in whatever units f is."""
    VANISHING: Final = 0.01
    """f tends to zero if the next step is to take this part of it."""
    EARLY_LENGTH: Final = 0.03
    """The first Hessian is measured when steps are this part of x, as it speeds the rest,"""
    EARLY_GAIN: Final = 0.01
    """and promise this part of the fall so far."""
    EARLY_STEPS: Final = 1.0
    """It costs about n steps, so it waits until the descent has taken this many times n."""
    STEPS_PER_VARIABLE: Final = 5
    """BFGS should end in a few times n steps; if not, its matrix is stale or f has a kink."""
    WINDOW: Final = 3
    """A limited memory's promise lies, so the gain of this many steps stands for what is left,"""
    WINDOW_SHARE: Final = 0.05
    """and of this part of all steps more, since a long descent is a slow one."""
    NOISE_RANGE: Final = 100.0
    """Noise may be relative, so it is measured again when f has fallen by this factor."""

    # The variables' sizes
    LEAST_SHRINKING: Final = 1e-100
    """A size never shrinks beyond this part of the first, so that its square stays a number."""
    FIRST_MOVE: Final = 0.5
    """With many variables, the first trial moves one by this part of its size."""
    BORNE_OUT: Final = 0.25
    """Their starts are units if that leaves this part of the variance of the log slopes."""

    # The search by values
    EDGE: Final = 0.05
    """A simplex has edges of this part of x's size, wide enough to see past a ripple."""
    MOST_SIMPLICES: Final = 5
    """One flattens against a wall, so it is begun anew, half as wide, up to this many times."""
    SIMPLEX_STEPS: Final = 200
    """Each takes at most this many steps for each variable, as SciPy's does."""
    RIPPLE_LENGTH: Final = 1e-3
    """Ripples finer than this part of x's size are taken for noise, not for minima."""
    RIPPLE_SHARE: Final = 0.3
    """In a ripple's trough, f rises over that length by less than this part of the model's rise."""

    # Going on for a user's stop rule
    PATIENCE: Final = 20
    """After this many steps with no smaller slope, rounding has the last word."""

    # The trust region
    POOR: Final = 0.25
    """The radius shrinks after a step that gains less than this part of its promise,"""
    GOOD: Final = 0.9
    """and doubles after one that gains this part."""
    EXACT: Final = 1e-8
    """A model that is right to this part is f itself, a quadratic,"""
    LEAP: Final = 1e3
    """and then the radius grows by this factor."""
    MOST_STRETCH: Final = 300.0
    """A variable that f hardly feels gets a unit of at most this many sizes."""
