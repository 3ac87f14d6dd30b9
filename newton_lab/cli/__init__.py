"""The command `newton-lab`: arguments in, text and files out."""

import contextlib
import os
import sys
from collections.abc import Sequence

from newton_lab.cli.arguments import parse
from newton_lab.cli.commands import COMMANDS
from newton_lab.cli.values import with_advice
from newton_lab.cli.workers import executor_for
from newton_lab.core.text import spelled_for
from newton_lab.lab.text import escaping


def main(argv: Sequence[str] | None = None) -> int:
    """0 on success, 1 when no minimum was found or a table differs, 2 on bad input."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        # What a user's function prints must not end up inside the JSON or the CSV.
        with contextlib.redirect_stdout(sys.stderr), executor_for(arguments) as executor:
            output = COMMANDS[arguments.command].run(arguments, executor)
        print(escaping.encodable(output.text, arguments.format), flush=True)
        with contextlib.redirect_stdout(sys.stderr):  # a picture calls the function too
            output.finish()
    except KeyboardInterrupt as interrupt:
        _complain(str(getattr(interrupt, "result", "Interrupted.")))
        return 130
    except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        is_explained = isinstance(error, ValueError | TypeError | ImportError | OSError)
        message = str(error) if is_explained else f"{type(error).__name__}: {error}"
        message = "\n".join(getattr(error, "__notes__", [message]))
        _complain(f"newton-lab: error: {with_advice(message)}")
        return 2
    return 0 if output.is_success else 1


def _complain(message: str) -> None:
    lines = map(escaping.printable, message.split("\n"))
    print(spelled_for(sys.stderr, "\n".join(lines)), file=sys.stderr)
