"""Looking, when the tests are over, for what the run made without learning where."""

from petit_replay.judge.addresses import thing_at
from petit_replay.judge.evidence import Span
from petit_replay.model.resources import Kind
from petit_replay.safety.claims import Claim
from petit_replay.safety.ledger import Owned, path_of
from petit_replay.safety.marks import Fingerprint, marks_shown
from petit_replay.safety.safeguards import Safeguards


def settle_claims(safeguards: Safeguards, span: Span) -> None:
    ledger = safeguards.ledger
    for claim in ledger.open_claims():
        if claim.updates and (owned := ledger.at(path_of(claim.updates))):
            owned.fingerprint.add(claim.marks)
        urls = claim.find(span)
        for url in urls:
            _adopt_found(url, claim, safeguards, span)
        if urls or claim.is_settled_by_not_finding:
            ledger.pending.remove(claim)


def _adopt_found(url: str, claim: Claim, safeguards: Safeguards, span: Span) -> None:
    ledger, thing = safeguards.ledger, thing_at(span.spec, "DELETE", url)
    owned = Owned(url, Fingerprint(claim.marks), thing, was_seen=bool(claim.listing))
    owned.is_link = not claim.marks and not claim.listing
    if earlier := ledger.at(owned.path):
        earlier.fingerprint.add(claim.marks)
        earlier.is_certain = True
    elif not (thing and safeguards.tripwire.knows(thing)):
        owned.claim = ledger.pending.pin(claim, url)
        ledger.add(owned)


def adopt_side_effects(safeguards: Safeguards, span: Span) -> None:
    """New rows that show the run's marks. After a harmful write, other people's rows may show them too."""
    ledger, tripwire = safeguards.ledger, safeguards.tripwire
    for each in () if tripwire.trips else safeguards.census.newcomers(span):
        thing, marks = each.thing, sorted(marks_shown(each.body) & ledger.marks.sent)
        if not thing or not each.baseline.is_whole or thing in ledger or tripwire.knows(thing):
            continue
        if marks and (url := thing.url(Kind.DELETE)):
            ledger.adopt(thing, Fingerprint(marks), Claim("the run"))
            ledger.pending.remove(next((one for one in ledger.open_claims() if one.is_doubt_about(url, marks)), None))
