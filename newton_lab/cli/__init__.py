"""The command `newton-lab`: arguments in, text and files out."""

import os
import sys
from collections.abc import Sequence

from newton_lab.cli import messages
from newton_lab.cli.arguments import parse
from newton_lab.cli.commands import COMMANDS
from newton_lab.cli.values import with_advice
from newton_lab.cli.workers import executor_for
from newton_lab.lab.text import escaping


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 when no minimum was found or a check fails, and 2 on bad input."""
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with messages.plain_warnings():
            with messages.diverted_output(), executor_for(arguments) as executor:
                output = COMMANDS[arguments.command].run(arguments, executor)
            print(escaping.encodable(output.text, arguments.format), flush=True)
            with messages.diverted_output():  # a picture calls the function too
                output.finish()
    except KeyboardInterrupt as interrupt:
        messages.say(str(getattr(interrupt, "result", "Interrupted.")))
        return 130
    except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        messages.say(f"newton-lab: error: {with_advice(messages.explanation(error))}")
        return 2
    return 0 if output.is_success else 1
