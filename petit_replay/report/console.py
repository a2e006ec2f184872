"""Writing to a terminal or a pipe."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from petit_replay.text import printable, without_runner_commands

_COLOURS = {
    "NOT OK": "1;31",
    "INCONCLUSIVE": "33",
    "OK": "32",
    "SKIPPED": "2",
    "KNOWN": "33",
    "GONE": "32",
    "MISSED": "1;31",
    "CAUGHT": "32",
}


def is_terminal() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb"


def painted(word: str, width: int = 0) -> str:
    """A verdict, in colour where that is wanted."""
    padding = " " * (width - len(word))
    if word in _COLOURS and is_terminal() and not os.environ.get("NO_COLOR"):
        return f"\x1b[{_COLOURS[word]}m{word}\x1b[0m{padding}"
    return word + padding


def say(*lines: str) -> None:
    """Pieces that are each printable may still join up into a command for a CI runner."""
    say_verbatim(without_runner_commands("\n".join(lines)))


def say_verbatim(text: str) -> None:
    """A reader that has gone away (`| head`, a closed terminal) must not stop the clean-up or the reports."""
    try:
        print(text, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):
            raise
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def progress_bar(wanted: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, gone when the work is done; nothing in a pipe."""
    if not wanted or not is_terminal():
        yield lambda label, done, total: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    bar = Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        TextColumn("{task.description}", markup=False),
        transient=True,
    )
    task = bar.add_task("")
    bar.start()
    try:
        yield lambda label, done, total: bar.update(task, description=printable(label), completed=done, total=total)
    finally:
        with suppress(OSError):  # The terminal may have been closed.
            bar.stop()
