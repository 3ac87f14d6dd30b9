"""What stands round the function in an exercise: `f(x, y) =` before it and `→ min` after it."""

import re

from newton_lab.lab.formula.names import RESERVED, variable_name
from newton_lab.lab.formula.source import INDEX, LETTER, Source
from newton_lab.lab.text.escaping import printable

ONLY_THE_FUNCTION = "a formula is one function, with no constraint, start or other condition"
_MINIMUM = r"minimi[sz]e|minimum|argmin|min|inf|минимум|мин"
_MAXIMUM = r"maximi[sz]e|maximum|argmax|max|sup|максимум|макс"
_EXTREMUM = r"extremum|extr|экстремум"
_NAMES = rf"\(? ?{LETTER}(?:{INDEX})?(?: ?, ?{LETTER}(?:{INDEX})?){{0,50}} ?\)?"
_SPACE = r" ?∈ ?[re] ?(?:\^ ?(?:\w|\{ ?\w+ ?\}|\(\w+\)))?"
_OVER = rf"(?:_(?:\{{ ?{_NAMES}(?:{_SPACE})? ?\}}|{LETTER}))?"
_GOAL = rf"\\?(?:{_MINIMUM}|(?P<maximum>{_MAXIMUM})|(?P<extremum>{_EXTREMUM}))(?!{LETTER}){_OVER}"
_LEADING_GOAL = re.compile(rf" ?{_GOAL}(?:(?<=\}})|:| )")
_TRAILING_GOAL = re.compile(rf"(?:→|--?>|=>) ?{_GOAL}")
_ENDING = re.compile(rf"(?:[,;] ?{_NAMES}{_SPACE})? ?(?:(?<![0-9.])\.|[,;])? ?$")

_NAME = re.compile(rf" ?(\{{ ?)?({LETTER}+)({INDEX})?(?(1) ?\}}) ?")
_TITLE = rf"{LETTER}\w*(?:\{{[^{{}}]*\}})? ?"
_HEADINGS = (
    re.compile(rf" ?(?:{_TITLE}= ?)?@ ?\(([^()=]*)\)"),
    re.compile(rf" ?(?:{_TITLE}= ?)?lambda ([^():=]*):(?!=)"),
    re.compile(rf" ?def {_TITLE}\(([^()=]*)\) ?: ?return\b"),
    re.compile(rf" ?{_TITLE}(?:\(([^()=]*)\) ?)?:?="),
)
# A vector's arrow or bar, which says nothing new in a heading.
_ACCENTED = r"\( ?\\(?:vec|bar|overline) ?(?:\{ ?(\w) ?\}|(\w)) ?\)(?= ?:?=)"


def unframed(source: Source) -> tuple[Source, tuple[str, ...] | None]:
    """The function alone, and the variables that its heading declares, if it does."""
    source = source.replaced(_ACCENTED, ["(", 1, 2, ")"])
    source.refuse(
        rf"(?i)^ ?[0-9]+(?:\)|\. (?=[(\\]|{LETTER})(?!.*[0-9]\. ))",
        "this looks like the number of an exercise: leave it out, or put * after it",
    )
    plain = source.plain
    leading, trailing = _leading_goal(plain), _TRAILING_GOAL.search(plain)
    start = leading.end() if leading else 0
    if trailing and not _ENDING.match(plain[trailing.end() :].lstrip()):
        raise source.error(ONLY_THE_FUNCTION, trailing.end())
    ending = trailing or _ENDING.search(plain, start)
    end = ending.start() if ending else len(plain)
    declared = None
    if heading := next(filter(None, (form.match(plain, start, end) for form in _HEADINGS)), None):
        start = heading.end()
        declared = None if heading[1] is None else _declared(source, heading)
    for goal in filter(None, (leading, trailing)):
        _refuse_maximum(source, goal, start, end)
    return source.part(start, end), declared


def _leading_goal(plain: str) -> re.Match[str] | None:
    """`min x^2` states the task, but `min (x, y)` calls the function, and `sup = x` is a name."""
    match = _LEADING_GOAL.match(plain)
    if not match or plain[match.end() :].lstrip().startswith(("=", ":=", "^")):
        return None
    depth = 0
    for character in plain[match.end() :].lstrip():
        depth += (character in "([{") - (character in ")]}")
        if depth == 0:
            break
        if depth == 1 and character in ",;":
            return None
    is_heading = re.match(r" ?\([^()]*\) ?:?=", plain[match.end() :])
    return None if is_heading else match


def _refuse_maximum(source: Source, goal: re.Match[str], start: int, end: int) -> None:
    if not (goal["maximum"] or goal["extremum"]):
        return
    typed = source.text[source.places[start] : source.places[end]].strip(" $")
    instead = f"-({printable(typed)})" if len(typed) <= 80 else "-(...) round the function"
    reason = (
        f"only minima are sought: for a maximum type {instead} instead, "
        "and change the sign of the value found"
    )
    if goal["extremum"]:
        reason += "; for a minimum end with → min"
    raise source.error(reason, goal.start())


def _declared(source: Source, heading: re.Match[str]) -> tuple[str, ...]:
    names: list[str] = []
    index = heading.start(1)
    for part in re.split("[,;]", heading[1]):
        place = index + len(part) - len(part.lstrip())
        if not (match := _NAME.fullmatch(part)):
            raise source.error("expected the name of a variable", place)
        name = variable_name(match[2], match[3])
        if name in names:
            raise source.error(f"{name!r} is listed twice (letter case does not count)", place)
        if name in RESERVED:
            raise source.error(f"{name!r} is a function", place)
        names.append(name)
        index += len(part) + 1
    return tuple(names)
