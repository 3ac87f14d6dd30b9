"""Pointing a warning at the user's own line."""

import inspect

# Ours, and those that build classes and their constructors.
_PASSED_OVER = {"abc", "attr", "attrs", "contextlib", "functools", "newton_lab", "types", "typing"}


def levels_to_user() -> int:
    """The `stacklevel` for a warning by this function's caller."""
    frame, level = inspect.currentframe(), 0
    while frame and (
        frame.f_code.co_name == "__init_subclass__"
        or frame.f_code.co_filename.startswith("<attrs generated")
        or frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER
    ):
        frame, level = frame.f_back, level + 1
    return level
