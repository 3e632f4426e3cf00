"""Plain tables and progress lines for the terminal."""

import shutil
import sys
import time
from collections.abc import Sequence
from decimal import Decimal
from typing import Any


class UsageError(ValueError):
    """The command cannot be carried out as it was given."""


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Aligned columns, numbers to the right."""
    numeric = [
        any(isinstance(row[i], int | float | Decimal) for row in rows) for i in range(len(header))
    ]
    cells = [list(header), *([_text(value) for value in row] for row in rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in cells
    )


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return "NULL" if value is None else str(value)


class Progress:
    """On standard error: a line for each piece of work done, and on a terminal, what goes on."""

    def __init__(self) -> None:
        #: Why each piece that failed did so.
        self.failures: dict[str, str] = {}
        self._doing: dict[str, str] = {}
        self._started: dict[str, float] = {}
        # Dagster redirects standard error while it runs, so ask before it starts.
        self._live = sys.stderr.isatty()

    def start(self, name: str) -> None:
        self._started.setdefault(name, time.monotonic())
        self.update(name, "starting")

    def update(self, name: str, doing: str) -> None:
        self._doing[name] = doing
        self._show()

    def finish(self, name: str, failure: str | None = None, outcome: str = "built") -> None:
        if failure:
            self.failures[name] = failure
        del self._doing[name]
        seconds = time.monotonic() - self._started.pop(name)
        self._show(f"{name}: {'FAILED' if failure else outcome} ({seconds:.1f} s)\n")

    def _show(self, lasting: str = "") -> None:
        if self._live:
            width = shutil.get_terminal_size().columns - 1
            doing = " | ".join(f"{name}: {what}" for name, what in self._doing.items())
            lasting = f"\r{' ' * width}\r{lasting}{doing[:width]}"
        print(lasting, end="", file=sys.stderr, flush=True)
