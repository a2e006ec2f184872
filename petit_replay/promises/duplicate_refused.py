from collections.abc import Iterator
from dataclasses import replace

from petit_replay import naming
from petit_replay.model.conflicts import described_as_unique, refuses_to_overwrite
from petit_replay.model.envelopes import Place, is_required
from petit_replay.model.fields import deletion_marks
from petit_replay.model.instances import Subjects
from petit_replay.model.refusals import declared_unique, refuses_duplicates
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.model.situations import COPY, DUPLICATE, Occasion
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause, occasions_of
from petit_replay.promises.kit.lists import unchanged
from petit_replay.promises.kit.phrases import Get, Phrases, at, given
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.situational import as_a_new_request
from petit_replay.promises.kit.writes import WritePhrases

_MUST = "a duplicate is refused"


class DuplicateRefused(WritePromise):
    name = "duplicate-refused"
    sentence = "A duplicate is refused, where the 409's description speaks of one."
    failure = "accepted a duplicate"
    fault = "duplicate-accepted"
    order = 130
    kinds = (Kind.CREATE, *UPDATES)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, resource, conflict = say.role, say.resource, say.role.operation.declares(409)
        copies, listing = say.earlier_copies(resource), say.get(resource.role(Kind.LIST))
        names_itself = role.names_its_thing
        for get in copies:
            yield _may_refuse(f"response_code(this) in [400, 403, 409, 412, 422] && {get.was_there}")
        if listing and listing.role.lists:
            if (clash := _any_text_clashes(say, listing)) and (conflict or (names_itself and not copies)):
                yield _may_refuse(f"response_code(this) == 409 && {clash}")
            yield from _unique_fields(say, listing)
        elif conflict and not copies:
            yield _may_refuse("response_code(this) == 409")
        if names_itself and copies and is_required(role.sent, resource.id_at) and refuses_duplicates(role):
            yield Rule(_MUST, f"!({copies[0].is_there})", Clause.REQUIRES)
        if refuses_to_overwrite(role) and not resource.target and Occasion.DUPLICATE in occasions_of(role):
            yield from _tried_on_purpose(say, copies[0] if names_itself and copies else None, listing)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        role, resource = bench.role, bench.role.resource
        if resource and plain.created:
            twin = {**plain.draft.subjects, resource: plain.created}
            copy = as_a_new_request(replace(plain.draft, subjects=twin))
            if role.names_its_thing or resource.lookups or role.operation.declares(409):
                # With an id of its own the copy can differ, and then an overwrite under a refusal shows.
                bench.send(bench.draft(twin) if role.names_its_thing else copy, DUPLICATE)
            elif resource.role(Kind.DELETE) and plain.fields:
                bench.send(copy, COPY)
        elif resource and role.kind in UPDATES:
            has_unique = any(map(naming.is_usually_unique, role.sent.properties)) and bench.contracts.may_refuse
            if role.operation.declares(409) or has_unique:
                _take_a_siblings_texts(bench, resource, plain.subjects)


def _may_refuse(formula: str) -> Rule:
    return Rule("a duplicate may be refused", formula, Clause.MAY_REFUSE)


def _same(say: Phrases, shown: Place, sent: Place) -> str:
    return f"{at(say.sent, sent)} != null && {at(say.s, shown)} == {at(say.sent, sent)}"


def _clash(say: Phrases, listing: Get, tests: list[str]) -> str | None:
    return f"exists {say.s} in {listing.old_body} :- {' || '.join(tests)}" if tests else None


def _any_text_clashes(say: WritePhrases, listing: Get) -> str | None:
    if say.resource.target:
        return _clash(say, listing, [_same(say, listing.role.member_id_at, say.resource.id_at)])
    shown = listing.role.shown.properties
    texts = [name for name in say.role.sent.properties if name in shown and shown[name].type == "string"]
    return _clash(say, listing, [_same(say, (name,), (name,)) for name in texts])


def _unique_fields(say: WritePhrases, listing: Get) -> Iterator[Rule]:
    role, shown = say.role, listing.role.shown.properties
    same = {
        name: _same(say, (name,), (name,))
        for name, schema in role.sent.properties.items()
        if schema.type == "string" and name in shown
    }
    if clash := _clash(say, listing, [test for name, test in same.items() if naming.is_usually_unique(name)]):
        yield _may_refuse(f"response_code(this) in [400, 409, 422] && {clash}")
    named = [same[name] for name in declared_unique(role) if name in same]
    if named and not say.resource.target and not deletion_marks(say.resource):
        # It may be unique only together with the other named fields, or with a reference.
        scope = [f"{at(say.s, [name])} == {at(say.sent, [name])}" for name in role.references]
        differs = f"for {say.s} in {listing.body} :- !({' && '.join([*named, *scope])})"
        yield Rule(_MUST, f"{listing.is_there} => {differs}", Clause.REQUIRES)


def _tried_on_purpose(say: WritePhrases, earlier: Get | None, listing: Get | None) -> Iterator[Rule]:
    """A bare 409 does not say what is refused, but it does say that nothing is silently replaced."""
    role, is_duplicate = say.role, f"{Occasion.DUPLICATE} == true"
    if earlier:
        kept = given([is_duplicate, earlier.was_there], unchanged(earlier, say.resource))
        yield Rule("a create does not overwrite what has its id", kept)
    shown = listing.role.shown.properties if listing and listing.role.lists else {}
    for name in described_as_unique(role):
        if listing and name in shown and (not role.names_its_thing or (name,) == say.resource.id_at):
            alone = f"for {say.other} in {listing.body} :- {at(say.other, [name])} == {at(say.s, [name])} => "
            alone += " || ".join([f"{say.other} == {say.s}", *_differences(say)])
            once = f"for {say.s} in {listing.body} :- {_same(say, (name,), (name,))} => {alone}"
            yield Rule("a unique value is not given to a second thing", given([is_duplicate], once))


def _differences(say: Phrases) -> list[str]:
    return [f"{at(say.other, [name])} != {at(say.s, [name])}" for name in say.role.references]


def _take_a_siblings_texts(bench: Bench, resource: Resource, subjects: Subjects) -> None:
    """One of them may have to be unique."""
    role, target = bench.role, subjects[resource]
    others = [each for each in bench.things.members(resource, target.parent) if each is not target]
    free = (role.sent_fields.properties.keys() & resource.writable.keys()) - role.address.key_fields
    texts = {
        name: value
        for name, value in (others[-1].fields if others else {}).items()
        if isinstance(value, str) and name in free and name not in resource.references and name not in role.referring
    }
    if texts:
        bench.send(bench.draft(subjects, texts), DUPLICATE)


PROMISE = DuplicateRefused()
