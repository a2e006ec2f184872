"""`mock --watch`: noticing that a document, a file that it refers to, or an overlay has been saved."""

import os
import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from petit_mock.notices import tell
from petit_mock.steering import Mock

from petit_replay import limits
from petit_replay.errors import DocumentError, OptionError, PetitError
from petit_replay.files import decode, read_bytes
from petit_replay.openapi.urls import is_url
from petit_replay.spec import Spec

_POLL_SECONDS = 0.2
# Found in the text, not by parsing it: the file to mend may be one that a broken document refers to.
_FILE_REFERENCE = re.compile(r"""\$ref["']?\s*:\s*(?:"([^"#\n]+)|'([^'#\n]+)|([^"'#\s,}][^#\s,}]*))""")

Stamps = dict[Path, tuple[int, int] | None]


class Watch(NamedTuple):
    locations: Sequence[str]
    """The document and its overlays."""
    load: Callable[[], Spec]


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _stamps_from(roots: list[Path]) -> Stamps:
    stamps, waiting = Stamps(), list(roots)
    while waiting and len(stamps) <= limits.DOCUMENT_FILES:
        if (path := waiting.pop()) in stamps:
            continue
        stamps[path] = _stamp(path)
        if stamps[path] and path.is_file():
            with suppress(DocumentError):
                text = decode(read_bytes(path, limits.DOCUMENT_BYTES, DocumentError), str(path), DocumentError)
                names = {unquote("".join(groups)) for groups in _FILE_REFERENCE.findall(text)}
                waiting += (Path(os.path.normpath(path.parent / name)) for name in names if "://" not in name)
    return stamps


def _reload(watch: Watch, mock: Mock) -> None:
    base_path = mock.spec.base_paths[0]
    try:
        mock.reload(spec := watch.load())
    except Exception as error:  # Whatever a half-written document causes, the next save may mend it.
        why = str(error) if isinstance(error, PetitError) else f"{mock.spec.name}: internal error: {error!r}"
        tell(f"{why}\nThe mock goes on with the document as it was.")
        return
    moved = f" The base path is now {spec.base_paths[0] or '/'}." if spec.base_paths[0] != base_path else ""
    flaws = [f"\n{each.label} cannot be served: {each.flaw}" for each in spec.operations if each.flaw]
    tell(f"Reloaded {spec.name}.{moved}{''.join(flaws[:3])}")


@contextmanager
def watching(watch: Watch, mock: Mock) -> Iterator[None]:
    roots = [Path(each) for each in watch.locations if not is_url(each)]
    if not roots:
        raise OptionError("--watch: expected a document or an overlay that is a file on this machine.")
    stop = threading.Event()

    def run(loaded: Stamps) -> None:
        seen = loaded
        while not stop.wait(_POLL_SECONDS):
            before, seen = seen, {path: _stamp(path) for path in loaded}
            # An editor saves in several steps, so a change has to last for one more look.
            if seen != loaded and seen == before:
                loaded = seen = _stamps_from(roots)
                _reload(watch, mock)

    thread = threading.Thread(target=run, args=[_stamps_from(roots)], name="petit-mock-watch", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
