"""The names of functions and of Greek letters, and letters that look like Latin ones."""

import re
import string


def _spellings(table: str) -> dict[str, str]:
    """Each group is the tree's name of a function, then the other names that mean it."""
    groups = [group.split("=") for group in table.split()]
    return {name: group[0] for group in groups for name in group}


RESERVED = _spellings("""
    sin cos tan=tg cot=ctg sec csc asin=arcsin acos=arccos atan=arctan=arctg
    sinh cosh tanh asinh acosh atanh exp ln=log log10=lg log2
    sqrt cbrt abs sign floor ceil pow atan2 hypot min max
""")
"""Functions wherever they stand."""

FUNCTIONS = RESERVED | _spellings("""
    sinh=sh cosh=ch tanh=th=tgh coth=cth=ctgh=cotanh sech=sch csch=cosech csc=cosec cot=cotg=cotan
    asinh=arsh=arsinh=arcsh=arcsinh acosh=arch=arcosh=arcch=arccosh atanh=arth=artanh=arctanh
    acoth=arcth=arcoth=arccoth arcctg=arccotg sign=sgn abs=fabs pow=power atan2=arctan2
    min=minimum max=maximum nthroot
""")
"""Those that are not reserved are functions only before an argument: `ch` may be c times h."""

GREEK = dict(
    zip(
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
            "nu xi pi rho sigma tau upsilon phi chi psi omega",
        ),
        "αβγδεζηθικλμνξπρστυφχψω",
        strict=True,
    )
)
SPELLED_OUT = tuple(name for name, letter in GREEK.items() if letter in "αβγδθλμστφω")
"""The Greek names that are variables with no declaration; `xi` and `nu` are products."""

# The first six are Cyrillic, and the last is the Greek omicron.
TWINS = dict(zip("аеорсухο", "aeopcyxo", strict=True))
# Cyrillic and Greek letters whose small form mostly gives them away.
_CAPITAL_TWINS = dict(zip("кВКМНТΑΒΕΖΗΙΚΜΝΡΤΥΧ", "kbkmhtabezhikmnptyx", strict=True))
_ANY_FUNCTION = "|".join(sorted(FUNCTIONS, key=len, reverse=True))


def variable_name(letters: str, index: str | None) -> str:
    return letters + re.sub("[^0-9]", "", index or "")


def stem(name: str) -> str:
    """A variable's name without its index."""
    return name.rstrip(string.digits)


def natural_order(name: str) -> tuple[str, int, str]:
    digits = name[len(stem(name)) :].lstrip("0")
    return stem(name), len(digits), digits + name


def look_alikes(text: str) -> dict[str, str]:
    """The small letters of an undeclared formula that stand for Latin ones, and for which."""
    letters = set(re.sub(rf"\\[a-z]+|(?:np|numpy|math)\.|pi|{_ANY_FUNCTION}", " ", text.lower()))
    doubled = {
        c.lower(): twin for c, twin in _CAPITAL_TWINS.items() if c in text and twin in letters
    }
    has_russian = any("а" <= c <= "я" for c in letters - TWINS.keys())
    has_latin = any("a" <= c <= "z" for c in letters - {"e"})
    if has_russian and not has_latin and not letters >= {"х", "у"}:
        # In а + б + в the letters are Russian on purpose, and keep their own order.
        return (
            {"е": "e"}
            if "e" in letters or re.search(r"[еЕ] ?\^(?! ?\(?[0-9]+\)?(?:$|[-+ )]))", text)
            else {}
        )
    return TWINS | doubled
