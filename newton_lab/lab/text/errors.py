"""An exception as one line of text, with the place in the user's code that raised it."""

import sysconfig
import traceback
from pathlib import Path

# A note that begins so holds the place. Unlike a traceback, a note comes back from a worker.
_PLACE_NOTE = "Raised in "


def note_place(error: BaseException) -> None:
    """Note on the exception the last line of the user's own code that it passed through."""
    if place_of(error) and not _noted_place(error):
        error.add_note(_PLACE_NOTE + place_of(error))


def place_of(error: BaseException) -> str:
    """Return a place such as "mine.py, line 4", or "" if no code of the user's was running."""
    if noted := _noted_place(error):
        return noted
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        is_foreign = file.startswith(("<", *installed)) or "site-packages" in file
        if not is_foreign and module.partition(".")[0] != "newton_lab":
            place = f"{Path(file).name}, line {line}"
    return place


def described(error: BaseException) -> str:
    """Return the exception's class and message, followed by its place if it has one."""
    place = place_of(error)
    return f"{type(error).__name__}: {error}" + (f" ({place})" if place else "")


def other_notes(error: BaseException) -> list[str]:
    """Return the notes that others have added to the exception (PEP 678)."""
    return [note for note in _notes(error) if not note.startswith(_PLACE_NOTE)]


def _noted_place(error: BaseException) -> str:
    places = (note for note in _notes(error) if note.startswith(_PLACE_NOTE))
    return next(places, "").removeprefix(_PLACE_NOTE)


def _notes(error: BaseException) -> list[str]:
    return [str(note) for note in getattr(error, "__notes__", ())]
