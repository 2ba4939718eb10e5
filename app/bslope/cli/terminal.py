"""Answers go to standard output; notes and progress go to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.text import Text

_GAP = 2  # between a table's columns


def printable(text: str) -> str:
    """Names come from files and services, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def say(text: str) -> None:
    print(printable(text))


def emit(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def minute(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if time else "-"


def figure(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def show_table(headings: Sequence[str], rows: Iterable[Sequence["str | Text"]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    # In a pipe nothing is wrapped, so that each row stays on one line.
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    cells = [[c if isinstance(c, Text) else Text(printable(c)) for c in row] for row in rows]
    columns = zip(map(Text, headings), *cells, strict=True)
    widths = [max(cell.cell_len for cell in column) for column in columns]
    for number, part in enumerate(_parts(widths, console.width)):
        table = Table(box=None, pad_edge=False)
        for column in part:
            table.add_column(headings[column], overflow="fold")
        for row in cells:
            table.add_row(*(row[column] for column in part))
        if number:
            console.line()
        console.print(table)


def _parts(widths: Sequence[int], room: int) -> Iterator[list[int]]:
    """Runs of columns that fit, each led by the first. Squeezed, numbers would break in two."""
    part = [0]
    for column in range(1, len(widths)):
        if len(part) > 1 and sum(widths[i] + _GAP for i in part) + widths[column] > room:
            yield part
            part = [0]
        part.append(column)
    yield part


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total): a bar on a terminal, a line now and then in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(what, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last_line = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > 5:
            last_line = time.monotonic()
            note(f"{what}: {done:,} of {total:,}")

    yield report
