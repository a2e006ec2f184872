"""What each kind of operation promises."""

from collections.abc import Iterator

from petit_replay.model.envelopes import declared_at
from petit_replay.model.fields import deletion_marks, hiding_marks, left_alone, stored_by
from petit_replay.model.resources import ON_ITEM, UPDATES, Kind, Resource, Role
from petit_replay.openapi.operations import is_json
from petit_replay.promises.duplicate_refused import Rule, earlier_copies, refusal_rules
from petit_replay.promises.kit import lists as neighbours
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Get, Phrases, at, braced, given, names_list, only
from petit_replay.text import squash

ENSURES = Clause.ENSURES


def rules_for(role: Role) -> Iterator[Rule]:
    # A contract on an action or a bulk write would count as consent to run it.
    if role.kind in (Kind.ACTION, Kind.BULK):
        return
    say = Phrases(role)
    yield from refusal_rules(role, say)
    yield from _answers(role, say)
    resource = role.resource
    if resource and role.address.part:
        yield from _part(role, resource, say)
    elif resource and role.writes:
        yield from _Write(role, resource, say).rules()
    elif resource and role.kind is Kind.READ and resource.parent:
        yield from _own_parent(role, resource, say)
    elif resource and role.lists and not resource.target:
        # `/users/{id}/projects` may list more than the user's own, unless projects are also created there.
        scope = (
            role.address.owner
            if any(creator.address.owner is role.address.owner for creator in resource.creators)
            else None
        )
        if parent := scope if role.address.owner else resource.parent:
            yield from _own_children(role, parent, say)


def _answers(role: Role, say: Phrases) -> Iterator[Rule]:
    operation, schema = role.operation, role.response_schema
    for status in operation.successes if operation.method != "HEAD" else []:
        content = operation.responses[str(status)].content
        if (
            status != 204
            and content
            and is_json(content.media_type)
            and content.schema.type
            and not content.schema.nullable
        ):
            yield (
                ENSURES,
                "the declared body is sent",
                f"response_code(this) == {status} => response_body(this) != null",
            )
    subject = role.subject
    key = role.address.parameter if subject is role.resource else say.id_in_path(subject)
    if subject and role.resource and subject is role.resource.target:
        key = role.address.parameter
    place = role.address.key_in(role.member_id_at)
    field = place[-1]
    if role.kind not in ON_ITEM or not key:
        return
    shown_id = at(say.answer, place)
    is_declared = declared_at(role.shown, place) or not schema.properties or not role.shown.properties
    # Only a name that plainly means the field is safe: `{identifier}` may take an id or a slug.
    if is_declared and subject and (field.lower() in key.lower() or key.lower().endswith("id")):
        yield (
            ENSURES,
            "the answer is about the resource that was asked for",
            f"{shown_id} != null => {shown_id} keeps {braced(key)}",
        )


def _part(role: Role, resource: Resource, say: Phrases) -> Iterator[Rule]:
    whole = say.item(resource)
    is_field = whole is not None and role.address.part in whole.role.shown.properties
    if role.kind is Kind.READ_PART:
        kinds = {role.shown.type, resource.schema.at([role.address.part]).type}
        if whole and is_field and len(kinds) == 1 and kinds.isdisjoint(("object", "array", None)):
            if (role.address.part,) in left_alone(resource, whole.role.shown):
                yield (
                    ENSURES,
                    "a part agrees with the whole",
                    f"{say.answer} keeps {at(whole.body, [role.address.part])}",
                )
        return
    reads = (each for each in resource.roles if each.kind is Kind.READ_PART and each.address.part == role.address.part)
    get = say.get(next(reads, None))
    if get and role.sent.properties and get.role.shown.properties:
        if paths := stored_by(role, resource, get.role.shown):
            yield ENSURES, "an update is stored", f"{get.body} keeps {only(say.sent, paths)}"
    elif get and role.sent.type == get.role.shown.type != "object":
        yield ENSURES, "an update is stored", f"{get.body} keeps {say.sent}"
    elif whole and is_field and role.sent.type == resource.schema.at([role.address.part]).type != "object":
        yield ENSURES, "an update is stored", f"{at(whole.body, [role.address.part])} keeps {say.sent}"


def _own_children(role: Role, parent: Resource, say: Phrases) -> Iterator[Rule]:
    references = role.resource.references if role.resource else {}
    naming_parent = [
        name for name, referred in references.items() if referred is parent and name in role.shown.properties
    ]
    if (
        len(naming_parent) == 1
        and squash(naming_parent[0]).startswith(parent.noun)
        and (parent_id := say.id_in_path(parent))
    ):
        shown = at(say.s, naming_parent)
        own = f"for {say.s} in {say.answer} :- {shown} != null => {shown} keeps {braced(parent_id)}"
        yield ENSURES, "a list holds only its parent's children", own


def _own_parent(role: Role, resource: Resource, say: Phrases) -> Iterator[Rule]:
    if not role.operation.declares(404) or not role.address.parameter or not role.address.is_by_id or resource.target:
        return
    purpose, parent_id = "a child is not reachable under another parent", say.id_in_path(resource.parent)
    naming_parent = [name for name, referred in resource.references.items() if referred is resource.parent]
    listing = say.get(resource.role(Kind.LIST))
    if parent_id and len(naming_parent) == 1 and role.subject is resource and naming_parent[0] in role.shown.properties:
        shown = at(say.answer, naming_parent)
        yield ENSURES, purpose, f"{shown} != null => {shown} keeps {braced(parent_id)}"
    elif (
        listing
        and listing.role.lists
        and neighbours.is_usable(listing.role)
        and neighbours.shows_everything(listing.role)
    ):
        if not deletion_marks(resource) and not hiding_marks(resource):
            is_it = f"{at(say.s, listing.role.member_id_at)} == {braced(role.address.parameter)}"
            yield ENSURES, purpose, f"exists {say.s} in {listing.body} :- {is_it}"


def _unless(body: str, marks: list[tuple[str, str]]) -> list[str]:
    return [f"!({at(body, [name])} {test})" for name, test in marks]


class _Write:
    def __init__(self, role: Role, resource: Resource, say: Phrases) -> None:
        self.role, self.resource, self.say = role, resource, say
        self.own = say.own_id(resource)
        lookups = (each for each in resource.lookups if each.operation.shape == role.operation.shape)
        self.item = say.item(resource, self.own) if role.address.is_by_id else say.get(next(lookups, None))
        self.lists = list(self._lists())

    def _lists(self) -> Iterator[tuple[Get, str]]:
        """Each list that shows this resource, with the term for the id that it has there."""
        resource, say = self.resource, self.say
        for listing in resource.roles:
            if listing.kind is not Kind.LIST or not neighbours.is_usable(listing):
                continue
            if (
                (listing.address.via and not listing.address.owner)
                and resource.target
                and (parent_id := say.id_in_path(resource.parent))
            ):
                get = say.get(listing, {resource.target.item_shape: self.own})
                if get and listing.subject is resource.parent:
                    yield get, parent_id
            elif (get := say.get(listing)) and (
                self.role.address.is_by_id or declared_at(listing.shown, self.role.address.key_at)
            ):
                yield get, self.own

    def rules(self) -> Iterator[Rule]:
        kind = self.role.kind
        yield from self._created() if kind is Kind.CREATE else self._updated() if kind in UPDATES else self._deleted()
        siblings = list(neighbours.sibling_rules(self.role, self.resource, self.say, self.lists))
        for text in siblings:
            yield ENSURES, "other resources are untouched", text
        for text in self._unchanged():
            yield Clause.ON_REFUSAL, "a refused write changes nothing", text

    def _is_it(self, listing: Get, member: str) -> str:
        return f"{at(self.say.s, self.role.address.key_in(listing.role.member_id_at))} == {braced(member)}"

    def _holds_what_was_sent(self, read: Role, body: str, premises: list[str]) -> str | None:
        role, resource, say = self.role, self.resource, self.say
        if read.subject is not resource:
            return None
        if role.sent_fields.free_form and read.shown.free_form:
            return given(premises, f"{body} keeps {say.sent}")
        paths = [path for path in stored_by(role, resource, read.shown) if path != role.address.key_at]
        if not paths:
            return None
        if read.shown.properties:
            return given(premises, f"{body} keeps {only(say.sent, paths)}")
        # With no schema to go by, only the fields that a body of the expected shape does show are compared.
        recognised = f"{at(body, read.member_id_at)} != null"
        sent = only(say.sent, paths)
        shown_fields = (
            f"for {say.f} in {names_list(paths)} :- {say.f} in {body} => {body}[{say.f}] keeps {sent}[{say.f}]"
        )
        return given([*premises, recognised], shown_fields)

    def _listed(self, premises: list[str], fresh: list[str]) -> Iterator[Rule]:
        say = self.say
        stored = self.item.body if self.item else say.sent
        shown = [] if self.resource.target else _unless(stored, hiding_marks(self.resource))
        for listing, member in self.lists:
            is_it = self._is_it(listing, member)
            first_id = at(f"{listing.body}[0]", listing.role.member_id_at)
            shaped = [] if listing.role.lists else [f"({listing.body} == [] || {first_id} != null)"]
            if neighbours.shows_everything(listing.role) and (self.role.kind is Kind.CREATE or self.resource.target):
                listed = f"exists {say.s} in {listing.body} :- {is_it}"
                yield ENSURES, "it is listed", given([*premises, *shaped, *shown], listed)
            if self.role.kind in UPDATES or not self.item:
                if current := self._holds_what_was_sent(listing.role, say.s, [is_it]):
                    readable = shaped or ([listing.is_there] if listing.role.operation.located("path") else [])
                    yield (
                        ENSURES,
                        "its list shows what was sent",
                        given([*fresh, *readable], f"for {say.s} in {listing.body} :- {current}"),
                    )

    def _created(self) -> Iterator[Rule]:
        role, operation = self.role, self.role.operation
        # Creating what exists may legally answer with the old resource.
        fresh = [f"!({get.was_there})" for get in earlier_copies(role, self.resource, self.say)]
        if fresh and operation.declares(201):
            fresh = [f"(response_code(this) == 201 || {' && '.join(fresh)})"]
        elif operation.declares(200) and operation.declares(201):
            fresh = ["response_code(this) == 201"]
        if self.item:
            yield ENSURES, "a created resource can be read", self.item.is_there
            if stored := self._holds_what_was_sent(self.item.role, self.item.body, [*fresh, self.item.is_there]):
                yield ENSURES, "a created resource holds what was sent", stored
        yield from self._listed([], fresh)

    def _updated(self) -> Iterator[Rule]:
        role, resource, say, item = self.role, self.resource, self.say, self.item
        key = role.address.key_at
        # A body that renames the resource moves it to another URL.
        stays = (
            [f"{at(say.sent, key)} in [null, {braced(self.own)}]"]
            if role.address.parameter and self._can_rename(key)
            else []
        )
        if item:
            marks = [mark for mark in deletion_marks(resource) if mark[0] in role.sent_fields.properties]
            found = [] if role.operation.declares(404) or role.kind is Kind.REPLACE else [item.was_there]
            yield (
                ENSURES,
                "an updated resource can be read",
                given([*stays, *found, *_unless(say.sent, marks)], item.is_there),
            )
            if stored := self._holds_what_was_sent(item.role, item.body, [item.is_there]):
                yield ENSURES, "an update is stored", stored
            paths = left_alone(resource, item.role.shown) if item.role.subject is resource else []
            for name in (name for name in role.references if (name,) in paths and role.sent.at([name]).type == "array"):
                sent, held = at(say.sent, [name]), at(item.body, [name])
                replaced = given([f"{sent} != null", f"{held} != null"], f"for {say.s} in {held} :- {say.s} in {sent}")
                yield ENSURES, "an update replaces a list of references", replaced
            if role.kind is Kind.PATCH and role.sent.type == "object" and paths:
                now, before = only(item.body, paths), only(item.old_body, paths)
                same = f"{say.f} in {say.sent} || {item.body}[{say.f}] == {item.old_body}[{say.f}]"
                if any(len(path) > 1 for path in paths):
                    same = f"{say.f} in {say.sent} || {now}[{say.f}] == {before}[{say.f}]"
                rest = given([item.was_there, item.is_there], f"for {say.f} in {names_list(paths)} :- {same}")
                yield ENSURES, "PATCH leaves the other fields alone", rest
        yield from self._listed(stays, [])

    def _can_rename(self, key: tuple[str, ...]) -> bool:
        schema = declared_at(self.role.sent, key)
        return (
            schema is not None
            and not schema.assigned
            and (self.resource.client_assigns_id or not self.role.address.is_by_id)
        )

    def _deleted(self) -> Iterator[Rule]:
        resource, say = self.resource, self.say
        marks = deletion_marks(resource) if not resource.target else []
        if self.item:
            marked = "".join(f" || {at(self.item.body, [name])} {test}" for name, test in marks)
            yield ENSURES, "a deleted resource is gone", self.item.is_gone + marked
        for listing, member in self.lists:
            marked = "".join(f" || {at(say.s, [name])} {test}" for name, test in marks)
            readable = [listing.is_there] if listing.role.operation.located("path") else []
            shaped = [] if listing.role.lists else [f"{listing.body}[0] != null"]
            absent = (
                f"for {say.s} in {listing.body} :- {self._is_it(listing, member).replace(' == ', ' != ', 1)}{marked}"
            )
            yield ENSURES, "a deleted resource is not listed", given(readable + shaped, absent)
        if resource.target and (target := say.item(resource.target, self.own)) and resource.target.role(Kind.DELETE):
            if resource.noun != resource.target.noun:
                yield ENSURES, "removing a link keeps its target", f"{target.was_there} => {target.is_there}"

    def _unchanged(self) -> Iterator[str]:
        role, resource, say = self.role, self.resource, self.say
        item = self.item
        if role.kind is Kind.CREATE:
            item = say.item(resource, say.sent_id(resource)) if resource.client_assigns_id else None
        if item:
            has_url = (
                [f"{say.sent_id(resource)} != null"] if role.kind is Kind.CREATE or role.address.is_in_body else []
            )
            yield given([*has_url, item.was_there], neighbours.unchanged(item, resource))
            yield given([*has_url, item.was_gone], item.is_gone)
        for listing, _ in self.lists:
            if not (listing.role.address.via and not listing.role.address.owner):
                yield neighbours.members_stay(listing, resource, say)
                yield neighbours.nothing_added(listing, say)
