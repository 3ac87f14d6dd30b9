"""The words for a run that met the user's stop rule a little short of a minimum.

Its status is `stalled`, since x is less accurate than eps. Yet it did what the exercise asked, so
tables and pictures do not show it as a failure.
"""

import math

from newton_lab.core.result import Result

STOP_RULE_MET = "stop rule met"


def stopped_near_minimum(result: Result | None) -> bool:
    return result is not None and result.stop_rule_met and math.isfinite(result.distance)


def remark_on_stop(result: Result) -> str:
    """Return the phrase for such a run, or "" for any other."""
    if not stopped_near_minimum(result):
        return ""
    return f"{STOP_RULE_MET}, about {result.distance:.0e} from the minimum"
