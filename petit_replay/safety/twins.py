"""A faulty service may keep two things of the run's under one id. Each needs a DELETE of its own."""

from petit_replay.judge.addresses import path_texts, subject_of
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed
from petit_replay.model.resources import Kind
from petit_replay.model.things import Thing, url_of
from petit_replay.safety.ledger import Ledger


def count_twins(call: Call, ledger: Ledger, after: Span) -> None:
    resource, texts = call.role.resource, path_texts(call)
    if not resource or not (listing := resource.role(Kind.LIST)):
        return
    subject, ids = subject_of(call), list[str]()
    for extent in (Extent.ENDS, Extent.WHOLE):
        marked = filter(ledger.marks.are_shown_by, listed(after, url_of(listing, texts), extent) or ())
        ids = [id_of(member, listing.member_id_at) for member in marked]
        if subject and subject.id in ids:
            break
    for identity in set(ids):
        if (thing := Thing.named(resource, texts, identity)) and (owned := ledger.at(thing.path)):
            owned.twins = ids.count(identity) - 1
