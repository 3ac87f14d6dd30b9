"""The finite-difference rule that the default solver has unless the user names another."""

import attrs

from newton_lab.evaluation.differences import CentralDifferences


@attrs.frozen(kw_only=True)
class AdaptiveDifferences(CentralDifferences):
    """Differences along the principal axes of the BFGS matrix, with steps that suit f's noise.

    The class is only a marker, which lets the solver choose its own differences. Where there is no
    such matrix, as when a user calls the method's `gradient`, they are plain central differences.
    """
