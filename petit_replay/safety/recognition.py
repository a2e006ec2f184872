"""Whether a URL in a cassette still shows the run's thing. Long after a run, its id may be somebody else's."""

from typing import Any

from petit_replay import naming
from petit_replay.apostl.values import url_text
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, Presence, Sighting, id_of, listed, sight_at
from petit_replay.openapi.refs import mapping
from petit_replay.safety.ledger import Ledger, Owned
from petit_replay.safety.marks import Likeness, marks_in

NO_SUCH_READ = (400, 403, 404, 405, 501)


def sight_recorded(span: Span, owned: Owned) -> Sighting:
    """With no document it is not known whether things can be read, so the path above is tried as their list."""
    own = sight_at(span, owned.url)
    if owned.was_seen or own.status not in NO_SUCH_READ:
        return own
    members = _collection(span, owned)
    if member := members.get(owned.path):
        return Sighting(Presence.PRESENT, member)
    return own._replace(presence=Presence.UNKNOWN) if own.status != 404 or not members else own


def _collection(span: Span, owned: Owned) -> dict[str, Any]:
    """The members of the list above it, by the paths that their ids suggest."""
    above = owned.path.rpartition("/")[0]
    members = listed(span, above, Extent.WIDEST) or []
    names = list(mapping(next(iter(members), None)))
    field = min(filter(naming.is_id, names), key=lambda name: not naming.is_bare_id(name), default="")
    return {f"{above}/{url_text(identity)}": each for each in members if (identity := id_of(each, (field,)))}


def strangers_beside(span: Span, owned: Owned, ledger: Ledger) -> dict[str, Any]:
    members = _collection(span, owned)
    return {path: each for path, each in members.items() if not ledger.at(path)} if owned.path in members else {}


def vanished(span: Span, owned: Owned, strangers: dict[str, Any]) -> dict[str, Any]:
    now = _collection(span, owned) if strangers else {}
    return {path: each for path, each in strangers.items() if path not in now and sight_at(span, path).is_absent}


def reason_to_spare(owned: Owned, sighting: Sighting) -> str | None:
    if not sighting.is_present:
        if sighting.status == 403 and owned.was_seen:
            return "it answers 403, so it is gone or these credentials may not see it"
        return None if owned.is_certain or sighting.is_absent else "no read shows that the recording created it"
    likeness = owned.fingerprint.likeness(sighting.body)
    if likeness is Likeness.MARKED or (owned.is_certain and _is_enough(likeness, owned)):
        return None
    return "it shows nothing that the recording sent to it"


def _is_enough(likeness: Likeness, owned: Owned) -> bool:
    """An id that is never used twice needs no more, and nor does a link, which has nothing else to show."""
    needs_no_values = marks_in(owned.path.rpartition("/")[2]) or owned.is_link
    return likeness is Likeness.ALIKE or (likeness is Likeness.SILENT and bool(needs_no_values))
