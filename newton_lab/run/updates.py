"""Count the updates that a method's safeguards throw away, so that the result can say so.

A quasi-Newton or conjugate-gradient method falls back on the antigradient when its update is of no
use. It then still converges, and a wrong formula would pass for a slow method.
"""

from collections import Counter

# Fewer discarded updates than this are not reported, since sound methods discard a few too.
MIN_REPORTED_DISCARDS = 3


class UpdateTally:
    """The fates of the updates of one run."""

    def __init__(self) -> None:
        self._hook, self._kept = "", 0
        self._discarded: Counter[str] = Counter()

    def add(self, hook: str, why_discarded: str) -> None:
        """Count an update by this hook. `why_discarded` is "" if the update was kept."""
        if why_discarded:
            self._hook = hook
            self._discarded[why_discarded] += 1
        else:
            self._kept += 1

    def remark(self) -> str:
        """Return a sentence, with a space before it, if most updates were discarded; else ""."""
        count = self._discarded.total()
        if count < MIN_REPORTED_DISCARDS or count <= self._kept:
            return ""
        reasons = ", ".join(f"{times} {why}" for why, times in self._discarded.most_common())
        return (
            f" Of {count + self._kept} updates by {self._hook}, {count} were thrown away "
            f"({reasons}), so the run was close to steepest descent."
        )
