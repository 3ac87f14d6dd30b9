"""The default's own rule for differences."""

import attrs

from newton_lab.evaluation.differences import CentralDifferences


@attrs.frozen(kw_only=True)
class AdaptiveDifferences(CentralDifferences):
    """Differences along the axes of the default's model, with steps that follow f's noise.

    Outside its descent, as in a hook, there is no model, and they are central ones.
    """
