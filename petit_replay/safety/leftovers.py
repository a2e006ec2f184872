"""Naming what a run could not remove."""

from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

from petit_replay.model.things import Thing
from petit_replay.safety.census import Newcomer
from petit_replay.safety.claims import UNANSWERED
from petit_replay.safety.marks import marks_shown
from petit_replay.safety.safeguards import Safeguards

_MOST_STRAYS_NAMED = 200


class Obstacle(NamedTuple):
    reason: str
    may_pass: bool = False
    """Whether asking again later could remove it."""
    was_accepted: bool = False


class Leftovers:
    def __init__(self, safeguards: Safeguards) -> None:
        self.stuck: dict[str, Obstacle] = {}
        self.strays: list[Newcomer] | None = None
        """None until the lists have been compared."""
        self._ledger, self._settings = safeguards.ledger, safeguards.settings

    @property
    def are_worth_cleaning(self) -> bool:
        """Whether `clean` could do more than the run has."""
        paths = (each.path for each in self._ledger.newest_first() if each.url)
        claims = (each for each in self._ledger.open_claims() if each.can_be_found)
        is_unsought = any(each.doubt == UNANSWERED or self.strays is None for each in claims)
        return is_unsought or any(path not in self.stuck or self.stuck[path].may_pass for path in paths)

    def lines(self) -> list[str]:
        ledger, owned = self._ledger, self._ledger.newest_first()
        left = [
            f"{each.url} ({self.stuck.get(each.path, Obstacle('not deleted')).reason})" for each in owned if each.url
        ]
        left += [
            f"{each.path} (the document has no DELETE for it)"
            for each in reversed(owned)
            if not each.url and not (each.thing and any(map(self._will_take_along, each.thing.ancestors)))
        ]
        left += [str(claim) for claim in ledger.open_claims() if not claim.updates]
        return [*left, *self._stray_lines(), *self._settings.leftovers(ledger.pending.redactor)]

    def _will_take_along(self, parent: Thing) -> bool:
        owned = self._ledger.at(parent.path)
        return bool(owned and owned.url)

    def _stray_lines(self) -> Iterator[str]:
        for url, group in groupby(self.strays or (), key=lambda each: each.baseline.url):
            lines = filter(None, map(self._stray_line, group))
            yield from islice(lines, _MOST_STRAYS_NAMED)
            if more := sum(1 for _ in lines):
                yield f"{more} more such rows of {url}"

    def _stray_line(self, stray: Newcomer) -> str | None:
        if marks := sorted(marks_shown(stray.body) & self._ledger.marks.sent):
            return f"{stray.path} (made as a side effect; it shows {', '.join(marks[:3])})"
        if stray.is_plainly_new and stray.id:
            return f"{stray.path} (new since the run began, though it shows none of the run's values)"
        return None
