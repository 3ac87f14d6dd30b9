"""Where the reports are wrong, by the table that it concerns."""

_INTERVAL = "The listing searches [-1000, 1000], but the figures come from {}."
_ROSENBROCK_END = (
    "Rosenbrock's minimum is (1, 1). The report ends near (0.997, 0.994) through the error of "
    "its forward differences."
)

_ERRATA: list[tuple[tuple[str, ...], str]] = [
    (("newton/4.2", "newton/4.3", "newton/4.4"), _INTERVAL.format("[-10, 10]")),
    (("newton/4.1b", "newton/4.2b", "newton/4.3b"), _ROSENBROCK_END),
    (("newton/4.4",), "13 iterations on Rosenbrock is the index of the last row; there are 14."),
    (("newton/5.4",), _INTERVAL.format("[-10, 15]")),
    (
        ("newton/5.4",),
        "Section 5.3.4 prints the middle start as (0, 10, 0, 10) and the last power of the "
        "function as 6. The figures are for (10, 0, 10, 0) and the power 4.",
    ),
    (("newton/5.4",), "Newton's cells for the third and the fourth function are swapped in print."),
    (
        ("newton/5.4",),
        "Newton's method does not find the minimum of two-bumps after 171,194 and 67,550 "
        "iterations: it stalls on the plateau, near x = 134.",
    ),
    (
        ("newton/5.4",),
        "The listing resets the matrix whenever the iteration number exceeds n, which would be "
        "steepest descent from then on. The text restarts every n; the figures never do.",
    ),
    (
        ("descent/constant-step", "descent/step-splitting", "descent/steepest", "descent/fletcher"),
        "The first function is printed as (x + 3y - 12)^2 + (2x + y + 4)^2, but every result is "
        "for Booth's function.",
    ),
    (("descent/constant-step",), "The fifth row prints the step 125; its figures are for 15."),
    (
        ("descent/step-splitting",),
        "The fourth row repeats the first and is left out; (1, 1) with shrink 0.1 takes 37.",
    ),
    (
        ("descent/steepest", "descent/defaults"),
        "Steepest descent does fail on himmelblau, because f has several minima on the search "
        "interval. Our defaults solve it (descent/defaults).",
    ),
    (
        ("descent/fletcher", "descent/defaults"),
        "Fletcher-Reeves does fail on log-bowl, because it never restarts. Our defaults solve it "
        "(descent/defaults).",
    ),
    (
        ("rosenbrock/",),
        "Heavy ball wins with 54 iterations only because the listing adds both components of the "
        "velocity to the first coordinate, which can land on (1, 1) by luck. As the text states "
        "it, the method does not converge within 1,000 iterations.",
    ),
    (("worked/dfp",), "The lecture misprints the result as (-1, 1) with f = -1."),
]


def errata(table: str) -> list[str]:
    return [f"Erratum: {text}" for prefixes, text in _ERRATA if table.startswith(prefixes)]
