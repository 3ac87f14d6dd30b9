"""Functions, methods, searches and stop rules from a user's Python file."""

import hashlib
import sys
import threading
import types
from pathlib import Path
from typing import Any, TypeAlias

import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.validation import suggest
from newton_lab.lab.text.errors import described, note_place

# The path and source of each loaded file, by module name; workers load them from this.
Sources: TypeAlias = dict[str, tuple[str, bytes]]
SOURCES: Sources = {}
# A module is in sys.modules while it still loads, where a worker's other threads would find it.
_LOADING = threading.RLock()


def is_file_reference(text: str) -> bool:
    return ".py:" in text.lower() or text.lower().endswith(".py")


def load_module(name: str, path: str, source: bytes) -> types.ModuleType:
    with _LOADING:
        return sys.modules.get(name) or _executed(name, path, source)


def _executed(name: str, path: str, source: bytes) -> types.ModuleType:
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = path
    sys.path.append(str(Path(path).parent))  # for the modules beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise ValueError(f"cannot load {Path(path).name}: {described(error)}") from error
    SOURCES[name] = path, source
    return module


def load(reference: str) -> tuple[str, str, object]:
    """The module's name, the attribute's name and the object of `file.py:name`."""
    file, _, attribute = reference.rpartition(":")
    if not file.lower().endswith(".py") or not attribute:
        raise ValueError(f"name what to take from the file, as in file.py:name; got {reference!r}")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise ValueError(f"there is no file {file!r}")
    source = path.read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):  # PowerShell's > writes UTF-16
        source = source.decode("utf-16").encode()
    name = "_newton_lab_user_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    module = load_module(name, str(path), source)
    if not hasattr(module, attribute):
        known = [key for key, value in vars(module).items() if callable(value)]
        hint = suggest(attribute, known) if known else "It defines no function."
        raise ValueError(f"{file} has no {attribute!r}. {hint}")
    return name, attribute, getattr(module, attribute)


@attrs.frozen
class FileFunction:
    """A user's function by name, so that even a lambda pickles; its errors give their line.

    `route` holds the indices and attributes that lead to it from what has the name.
    """

    module: str
    name: str
    route: tuple[int | str, ...] = ()

    def part(self, key: int | str) -> "FileFunction":
        return attrs.evolve(self, route=(*self.route, key))

    @property
    def __name__(self) -> str:
        return getattr(self._found(), "__name__", "<unnamed>") if self.route else self.name

    @property
    def variables(self) -> object:
        return getattr(self._found(), "variables", ())

    @property
    def gradient(self) -> "FileFunction | None":
        return self._routine("gradient")

    @property
    def hessian(self) -> "FileFunction | None":
        return self._routine("hessian")

    def __call__(self, x: Vector) -> float:
        try:
            return self._found()(x)  # type: ignore[no-any-return]
        except Exception as error:
            note_place(error)
            raise

    def _routine(self, name: str) -> "FileFunction | None":
        return self.part(name) if callable(getattr(self._found(), name, None)) else None

    def _found(self) -> Any:
        found = getattr(sys.modules[self.module], self.name)
        for key in self.route:
            found = found[key] if isinstance(key, int) else getattr(found, key)
        return found
