"""What a running mock has to tell whoever started it. Standard output is for its URL and its requests."""

import sys
from contextlib import suppress

from petit_replay.text import printable_lines


def tell(message: str) -> None:
    with suppress(OSError):  # The terminal may have been closed.
        print(f"petit-replay: {printable_lines(message)}", file=sys.stderr, flush=True)
