"""The one gate for every test request. Each rule asks what the write would hit if the model's guess were wrong."""

from petit_replay.apostl.values import ABSENT, as_text
from petit_replay.cassette.format import Exchange
from petit_replay.errors import Unavailable
from petit_replay.judge.addresses import path_texts, subject_of, things_referred_to, written_url
from petit_replay.judge.call import Call
from petit_replay.judge.evidence import Span
from petit_replay.judge.sightings import Extent, id_of, listed, sight, sight_at
from petit_replay.model.confinement import Targets, looks_up_its_id, targets_of
from petit_replay.model.embedded_lists import place_in_parent
from petit_replay.model.envelopes import Place, is_required, unwrap
from petit_replay.model.members import members_of
from petit_replay.model.resources import Kind, Resource, Source
from petit_replay.model.selection import Selection
from petit_replay.model.things import Thing
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import mapping, sequence
from petit_replay.safety.consent import UNMODELLED, is_setting, reason_to_skip
from petit_replay.safety.ledger import Ledger
from petit_replay.safety.ownership import Creation, replaced_a_hidden_row
from petit_replay.safety.settings import Settings
from petit_replay.safety.tripwire import Tripwire
from petit_replay.safety.upserts import may_be_a_key
from petit_replay.safety.writes import owned_subject

_EXISTS = "what it would create exists already, and is not the run's"


def _not_ours(resource: Resource) -> Unavailable:
    return Unavailable(f"it would change a {resource.noun} that the run did not create")


class Guard:
    def __init__(self, selection: Selection, ledger: Ledger, tripwire: Tripwire, settings: Settings) -> None:
        self._selection, self._ledger, self._tripwire, self._settings = selection, ledger, tripwire, settings
        self._replacing: set[Operation] = set()
        self._trials: dict[Operation, bool] = {}
        """Whether each update by an id in its body has shown, with an absent id, that the id confines it."""

    def needs_trial(self, operation: Operation) -> bool:
        return operation not in self._trials

    def rules_out(self, call: Call) -> str | None:
        """Why its operation is not sent, whatever it is sent to."""
        if call.operation in self._replacing:
            return "it answered 200 at an id that read as absent, so it may have replaced a hidden row"
        return reason_to_skip(call.role, call.spec, self._selection) or self._tripwire.objection(call.operation)

    def check(self, call: Call, span: Span) -> None:
        """Raises `Unavailable` for a request that must not be sent."""
        role = call.role
        if reason := self.rules_out(call):
            raise Unavailable(reason)
        if not role.writes or (role.kind in UNMODELLED and self._selection.names_exactly(call.operation)):
            return
        if role.kind is Kind.CREATE:
            self._check_create(call, span)
        elif is_setting(role):
            self._settings.remember(call, span)
        elif role.kind in UNMODELLED:
            self._check_action(call, span)
        else:
            self._check_subject(call, span)
            if role.address.is_in_body:
                self._check_id_in_body(call, span)

    def taken_keys(self, call: Call, span: Span) -> list[Place]:
        """The fields of a create that hold an id or a name of somebody's, which an upsert would overwrite."""
        creation, resource = Creation.of(call, span, self._ledger.marks), call.role.resource
        if not creation or not resource or resource.target:
            return []
        if creation.exists:
            keys = [resource.id_at, *(lookup.address.key_at for lookup in resource.lookups)]
            return [key for key in keys if unwrap(call.sent_fields(), key) is not ABSENT]
        texts = {name: value for name, value in call.sent_fields().items() if isinstance(value, str)}
        if not any(mapping(each).get(name) == text for name, text in texts.items() for each in creation.members):
            return []
        theirs = [each for each in creation.members if self._is_somebodys(each, call)]
        return [
            (name,)
            for name, text in texts.items()
            if any(mapping(each).get(name) == text for each in theirs) and may_be_a_key(call.role, name, theirs)
        ]

    def _is_somebodys(self, member: object, call: Call) -> bool:
        resource = call.role.resource
        listing = resource.role(Kind.LIST) if resource else None
        if not resource or not listing:
            return True
        return Thing.named(resource, path_texts(call), id_of(member, listing.member_id_at)) not in self._ledger

    def _check_create(self, call: Call, span: Span) -> None:
        resource, sent = call.role.resource, call.sent_fields()
        if not resource:
            return
        if resource.target:
            self._check_link(call, span)
            return
        if place_in_parent(resource) and (parent := Thing.at(resource.parent, path_texts(call))):
            # It is a part of that row, and may be merged into a part that is there.
            if not self._is_ours_or_absent(parent, span):
                raise _not_ours(parent.resource)
        creation = Creation.of(call, span, self._ledger.marks) if call.role.id_from else None
        if creation and creation.exists and subject_of(call) not in self._ledger:
            raise Unavailable(_EXISTS)
        ours = [each for _, each in self._ledger.of(resource)]
        for key in self.taken_keys(call, span):
            is_own_id = key == resource.id_at and subject_of(call) in self._ledger
            if not is_own_id and not any(each.fingerprint.holds(key[-1], as_text(unwrap(sent, key))) for each in ours):
                raise Unavailable(_EXISTS)

    def _check_link(self, call: Call, span: Span) -> None:
        link = subject_of(call)
        if not link or not (target := link.resource.target) or link in self._ledger:
            return
        end = Thing.named(target, {}, link.id)
        if end and not self._is_ours_or_absent(end, span):
            # Were it no link, this would update, move or delete the stranger itself.
            may_move_it = link.resource.noun == target.noun or link.resource.parent in target.references.values()
            if may_move_it or call.role.kind not in (Kind.CREATE, Kind.REPLACE):
                raise _not_ours(target)
        if self._ledger.holds_a_parent_of(link) or any(self._is_absent(each, span) for each in link.ancestors):
            return
        # Under somebody's parent it may be a slot and no collection, so that adding one replaces another.
        listing = link.resource.role(Kind.LIST)
        if not (listing and listing.lists and sight(span, link).is_absent):
            raise _not_ours(link.resource.parent or link.resource)

    def _check_subject(self, call: Call, span: Span) -> None:
        role, subject = call.role, subject_of(call)
        resource = role.resource if role.address.is_in_body else list(role.sources.values())[-1].resource
        if subject and subject.resource.target:
            self._check_link(call, span)
        elif subject and role.may_upsert and self._is_free(subject, span):
            return
        elif not (self._is_ours_or_absent(subject, span) if subject else self._is_confined_by_key(call, span)):
            raise _not_ours(resource) if resource else Unavailable("it names nothing")

    def _check_action(self, call: Call, span: Span) -> None:
        named = things_referred_to(call)
        if not members_of(call.role) and (targets := targets_of(call.role)):
            things = _named_targets(call, targets)
            if not things or not all(thing in self._ledger for thing in things):
                raise _not_ours(targets.resource)
        elif call.role.sources:
            self._check_subject(call, span)
        elif not named and not call.operation.declares(201):
            raise Unavailable("its body names nothing of the run's")
        for thing in named:
            if not self._is_ours_or_absent(thing, span):
                raise _not_ours(thing.resource)

    def _check_id_in_body(self, call: Call, span: Span) -> None:
        """If the id picks out nothing, the write goes to every row. So even a trial needs grounds."""
        subject, operation = subject_of(call), call.operation
        if not subject or self._selection.names_exactly(operation):
            return
        if self.needs_trial(operation) and subject in self._ledger:
            raise Unavailable("it could not be tried with an absent id first")
        if not self._trials.get(operation, looks_up_its_id(call.role)) and not self._holds_only_ours(subject, span):
            raise Unavailable(
                f"nothing shows that the id in its body keeps it from every other {subject.resource.noun}; "
                f"name it with --include '{operation.label}' to run it"
            )

    def note(self, call: Call, exchange: Exchange, after: Span) -> None:
        """Told of each write that was sent."""
        if subject_of(call) not in self._ledger and replaced_a_hidden_row(call, exchange, self._ledger.marks):
            self._replacing.add(call.operation)
        subject = subject_of(call) if call.role.address.is_in_body and self.needs_trial(call.operation) else None
        if subject and exchange.response:
            needs_an_id = is_required(call.role.sent, subject.resource.id_at)
            self._trials[call.operation] = (
                exchange.status in (404, 410) or needs_an_id or sight(after, subject).is_present
            )

    def _holds_only_ours(self, sibling: Thing, span: Span) -> bool:
        if self._ledger.holds_a_parent_of(sibling):
            return True
        listing = sibling.resource.role(Kind.LIST)
        members = listed(span, sibling.url(Kind.LIST), Extent.WIDEST)
        # A list with a cap shows only the run's rows once there are enough of them.
        if not listing or not members or self._tripwire.knows_of_others_beside(sibling):
            return False
        ids = {id_of(member, listing.member_id_at) for member in members}
        return ids == {thing.id for thing, _ in self._ledger.of(sibling.resource)}

    def _is_ours_or_absent(self, thing: Thing, span: Span) -> bool:
        ledger = self._ledger
        if owned := ledger.at(thing.path):
            if not ledger.is_taken_over(owned, sight_at(span, thing.url(Kind.READ))):
                return True
            ledger.release(thing.path)
            return False
        sighting = sight(span, thing)
        if not sighting.is_present:
            return self._is_absent(thing, span)
        # Ours, but shown under another parent of ours, or after it was deleted.
        is_own_id = self._is_own_id(thing) or thing.path in ledger.released
        if not is_own_id or self._tripwire.knows(thing):
            return False
        return ledger.marks.are_shown_by(sighting.body) or (self._is_own_id(thing) and ledger.holds_a_parent_of(thing))

    def _is_own_id(self, thing: Thing) -> bool:
        return any(each.id == thing.id for each, _ in self._ledger.of(thing.resource))

    def _is_absent(self, thing: Thing, span: Span) -> bool:
        """A read may hide a row that a write would find. That is harmless only for an id that nobody else has."""
        ledger = self._ledger
        is_harmless = ledger.marks.is_nobodys(thing.id) or self._is_own_id(thing) or thing.path in ledger.released
        return is_harmless and sight(span, thing).is_absent

    def _is_free(self, thing: Thing, span: Span) -> bool:
        """For a PUT that creates, whose ids may be too few to make one up."""
        is_unused = sight_at(span, thing.url(Kind.READ)).status in (404, 410)
        return is_unused and not any(sight(span, each).is_absent for each in thing.ancestors)

    def _is_confined_by_key(self, call: Call, span: Span) -> bool:
        """The path names it by another field than its id. Others may have the same value there."""
        name, source = list(call.role.sources.items())[-1]
        key, shown = as_text(call.value(name)), sight_at(span, written_url(call))
        if not owned_subject(call, self._ledger):
            return shown.is_absent and (self._ledger.marks.is_nobodys(key) or self._was_ours(source, key))
        if self._ledger.marks.is_nobodys(key):
            return True
        texts, listing = path_texts(call), source.resource.role(Kind.LIST)
        members = listed(span, Thing(source.resource, texts).url(Kind.LIST), Extent.WIDEST)
        alike = [each for each in members or () if id_of(each, (source.field or "",)) == key]
        if not listing or members is None:
            return self._ledger.marks.are_shown_by(shown.body)
        return all(
            Thing.named(source.resource, texts, id_of(each, listing.member_id_at)) in self._ledger for each in alike
        )

    def _was_ours(self, source: Source, key: str) -> bool:
        gone = (
            each for each in self._ledger.released.values() if each.thing and each.thing.resource is source.resource
        )
        return any(each.fingerprint.holds(source.field or "", key) for each in gone)


def _named_targets(call: Call, targets: Targets) -> list[Thing | None]:
    given = call.argument(targets.parameter) if targets.parameter else unwrap(call.request_body(), targets.place)
    return [Thing.named(targets.resource, path_texts(call), unwrap(each, targets.id_at)) for each in sequence(given)]
