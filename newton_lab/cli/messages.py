"""What goes to standard error: errors, warnings, and whatever the user's code prints."""

import contextlib
import ctypes
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from newton_lab.core.text import spelled_for
from newton_lab.lab.formula.titles import with_names
from newton_lab.lab.text import errors, escaping

_STDOUT, _STDERR = 1, 2


def say(message: str) -> None:
    lines = map(escaping.printable, message.split("\n"))
    print(spelled_for(sys.stderr, "\n".join(lines)), file=sys.stderr)


def warn(message: str) -> None:
    say(f"newton-lab: warning: {message}")


def warn_of_repeat(name: str, dropped: object, kept: object, advice: str = "") -> None:
    """Say which of two values is used. It is the later, so a flag can override a script's own."""
    warn(f"{name} is given more than once, so {dropped} is ignored and {kept} is used.{advice}")


def explanation(error: Exception) -> str:
    """Return the text for an exception. Our own refusals need neither a class nor a place."""
    is_refusal = isinstance(error, ValueError | TypeError | ImportError | OSError)
    text = str(error) if is_refusal and not errors.place_of(error) else errors.described(error)
    return "\n".join([text, *errors.other_notes(error)])


@contextlib.contextmanager
def plain_warnings(variables: Sequence[str] = ()) -> Iterator[None]:
    """Show Python's warnings as one sentence each, with the variables named as in the output."""

    def formatted(message: Warning | str, *place: object, **more: object) -> str:
        text = escaping.printable(with_names(str(message), variables))
        return spelled_for(sys.stderr, f"newton-lab: warning: {text}\n")

    usual, warnings.formatwarning = warnings.formatwarning, formatted
    try:
        yield
    finally:
        warnings.formatwarning = usual


@contextlib.contextmanager
def diverted_output() -> Iterator[None]:
    """Send all that is printed to standard error, so that it cannot end up in a JSON or a CSV.

    Child processes and compiled code write to the file descriptor, so that is redirected too.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # either stream may have been closed
            _flush()
            stack.callback(os.close, original := os.dup(_STDOUT))
            os.dup2(_STDERR, _STDOUT)
            stack.callback(os.dup2, original, _STDOUT)
            stack.callback(_flush)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _flush() -> None:
    """Empty the buffers of Python and of the C library into the current standard output."""
    if sys.__stdout__ and not sys.__stdout__.closed:
        sys.__stdout__.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
