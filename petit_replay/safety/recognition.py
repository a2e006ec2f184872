"""Whether a URL in a cassette still shows the run's thing. Long after a run, its id may be somebody else's."""

from urllib.parse import unquote

from petit_replay.check.evidence import Span
from petit_replay.check.sightings import Presence, Sighting, listed, sight_among, sight_at
from petit_replay.safety.ledger import Owned
from petit_replay.safety.marks import Likeness
from petit_replay.spec import naming
from petit_replay.spec.refs import mapping

NO_SUCH_READ = (400, 403, 404, 405, 501)


def sight_recorded(span: Span, owned: Owned) -> Sighting:
    """With no document it is not known whether things can be read, so the path above is tried as their list."""
    own = sight_at(span, owned.url)
    if owned.was_seen or own.status not in NO_SUCH_READ:
        return own
    collection, _, identity = owned.path.rpartition("/")
    members = listed(span, collection) or []
    for field in filter(naming.is_id, mapping(next(iter(members), None))):
        if (member := sight_among(members, field, unquote(identity))).is_present:
            return member
    return own._replace(presence=Presence.UNKNOWN) if own.status != 404 or not members else own


def reason_to_spare(owned: Owned, sighting: Sighting) -> str | None:
    if not sighting.is_present:
        if sighting.status == 403 and owned.was_seen:
            return "it answers 403, so it is gone or these credentials may not see it"
        return None if owned.is_certain or sighting.is_absent else "no read shows that the recording created it"
    likeness = owned.fingerprint.likeness(sighting.body)
    enough = Likeness.MARKED if not owned.is_certain else Likeness.ALIKE if owned.fingerprint.marks else Likeness.SILENT
    return None if likeness >= enough else "it shows nothing that the recording sent to it"
