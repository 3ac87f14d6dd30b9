"""The command `newton-lab`: arguments in, text and files out."""

import contextlib
import io
import os
import sys
from collections.abc import Sequence

from newton_lab.cli.arguments import parse
from newton_lab.cli.commands import COMMANDS
from newton_lab.cli.workers import executor_for
from newton_lab.lab.escaping import printable


def main(argv: Sequence[str] | None = None) -> int:
    """0 on success, 1 when no minimum was found or a table differs, 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        # What a user's function prints must not end up inside the JSON or the CSV.
        with contextlib.redirect_stdout(sys.stderr), executor_for(arguments) as executor:
            output = COMMANDS[arguments.command](arguments, executor)
        print(output.text, flush=True)
        output.write_files()
    except KeyboardInterrupt as interrupt:
        print(getattr(interrupt, "result", "Interrupted."), file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        is_explained = isinstance(error, ValueError | TypeError | ImportError | OSError)
        message = str(error) if is_explained else f"{type(error).__name__}: {error}"
        message = "\n".join(getattr(error, "__notes__", [message]))
        print("newton-lab: error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
        return 2
    return 0 if output.is_success else 1
