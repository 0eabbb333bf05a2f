"""Plain tables for the terminal."""

from myoguard.cli.reading import printable


def megabytes(count: int) -> str:
    return f"{count / 1e6:,.1f} MB"


def print_table(header: list[str], rows: list[list[object]]) -> None:
    if rows:
        lines = [header, *([printable(str(cell)) for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            print("  ".join(map(str.ljust, line, widths)).rstrip())
        print()
