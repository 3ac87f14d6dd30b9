"""Writes the class diagrams from the code: python -m uml.generate"""

import inspect
from pathlib import Path

import attrs

import newton_lab as nl

FOLDER = Path(__file__).parent
REPORT = [
    nl.NewtonMethod,
    nl.IterativeMethod,
    nl.AbstractNewtonMethod,
    nl.ClassicNewtonMethod,
    nl.OneDirectionNewtonMethod,
    nl.DescendMethod,
    nl.AbstractQuasiNewtonMethod,
    nl.DavidonFletcherPowellMethod,
    nl.PowellMethod,
    nl.Steps,
    nl.Step,
    nl.FullMatrix,
]
# What the code cannot tell: who holds or uses whom.
USES = [
    (nl.IterativeMethod, "*--", nl.Steps),
    (nl.Steps, "*--", nl.Step),
    (nl.NewtonMethod, "..>", nl.FullMatrix),
]


def public_classes():
    exported = (getattr(nl, name) for name in nl.__all__)
    return [item for item in exported if inspect.isclass(item)]


def family(root):
    return [cls for cls in public_classes() if root in cls.__mro__]


def box(cls, with_arguments):
    lines = []
    if vars(cls).get("_is_protocol"):
        lines.append("<<protocol>>")
    elif inspect.isabstract(cls) or cls.__name__.startswith("Abstract"):
        lines.append("<<abstract>>")
    if attrs.has(cls) and not issubclass(cls, nl.IterativeMethod):
        lines += [f.name for f in attrs.fields(cls) if not (f.inherited or f.name.startswith("_"))]
    for name, member in vars(cls).items():
        function = getattr(member, "__func__", member)
        if name.startswith("_") or not inspect.isfunction(function):
            continue
        arguments = [p for p in inspect.signature(function).parameters if p not in ("self", "cls")]
        mark = "*" if getattr(function, "__isabstractmethod__", False) else ""
        mark = "$" if function is not member else mark
        lines.append(f"{name}({', '.join(arguments) if with_arguments else ''}){mark}")
    if not lines:
        return [f"class {cls.__name__}"]
    return [f"class {cls.__name__} {{", *(f"    {line}" for line in lines), "}"]


def diagram(classes, direction, with_arguments=False):
    lines = [f"direction {direction}"]
    for cls in classes:
        lines += box(cls, with_arguments)
        for base in cls.__bases__:
            arrow = "<|.." if base is nl.NewtonMethod else "<|--"
            lines += [f"{base.__name__} {arrow} {cls.__name__}"] if base in classes else []
    lines += [
        f"{a.__name__} {arrow} {b.__name__}" for a, arrow, b in USES if {a, b} <= set(classes)
    ]
    return "\n".join(["```mermaid", "classDiagram", *(f"    {line}" for line in lines), "```"])


def pages():
    note = "Generated from the code by `python -m uml.generate`."
    families = {
        "Methods": [nl.NewtonMethod, *family(nl.IterativeMethod)],
        "Line searches": [*family(nl.LineSearch), nl.Line, nl.Bracket],
        "Stop rules": [*family(nl.StopRule), nl.Progress],
    }
    shown = {cls for classes in families.values() for cls in classes}
    families["Differences, records and results"] = [c for c in public_classes() if c not in shown]
    whole = [f"## {title}\n\n{diagram(classes, 'LR')}" for title, classes in families.items()]
    report = diagram(REPORT, "TB", with_arguments=True)
    return {
        "report.md": f"# The report's hierarchy\n\n{note}\n\n{report}\n",
        "classes.md": "\n\n".join(["# All classes of `newton_lab`", note, *whole]) + "\n",
    }


if __name__ == "__main__":
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
