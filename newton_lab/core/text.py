"""Laying out rows of text."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> list[str]:
    """One line a row, with the columns padded to equal width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, to_right, strict=True)
        ).rstrip()
        for row in rows
    ]


def html_row(cells: Sequence[str], tag: str, to_right: Sequence[bool] | None = None) -> str:
    import html  # only a notebook or a page needs it

    sides = ["right" if right else "left" for right in to_right or [True] * len(cells)]
    parts = [
        f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    ]
    return f"<tr>{''.join(parts)}</tr>"
