from collections.abc import Iterator

from petit_replay.model import verbs
from petit_replay.model.actions import acted_on, effects_of, verb_of
from petit_replay.model.fields import Path, left_alone
from petit_replay.model.resources import UPDATES, Kind, Resource, Role
from petit_replay.promises.kit.lists import (
    is_usable,
    members_stay,
    nothing_added,
    stable_fields,
    unchanged,
)
from petit_replay.promises.kit.phrases import Phrases, at, braced, given, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class SiblingsUntouched(WritePromise):
    name = "siblings-untouched"
    sentence = "A write leaves other things as they were, under the same parent and under others."
    failure = "changed another thing"
    fault = "neighbour-also-hit"
    order = 230
    kinds = (Kind.CREATE, *UPDATES, Kind.DELETE)

    def applies(self, role: Role) -> bool:
        return role.kind in self.kinds or acted_on(role) is not None

    def rules(self, say: Phrases) -> Iterator[Rule]:
        yield from super().rules(say)
        if (resource := acted_on(say.role)) and (formula := _beside_an_action(say, resource)):
            yield Rule("other resources are untouched", formula)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        for formula in (*_siblings(say), *_cousins(say)):
            yield Rule("other resources are untouched", formula)


def _siblings(say: WritePhrases) -> Iterator[str]:
    role, resource = say.role, say.resource
    parents = [name for name, referred in resource.references.items() if referred is resource]
    orphans = parents if role.kind is Kind.DELETE else []
    covered: set[Path] = set()
    for listing in say.listings:
        exceptions = [say.was_another(listing), *(f"{at(say.s, [name])} == null" for name in orphans)]
        if listing.get.role.is_embedded and role.kind is Kind.CREATE:  # A parent may show only its latest few.
            now, before = (f"{each}.length" for each in (listing.get.body, listing.get.old_body))
            exceptions.append(f"({now} != {before} || {before} == 1)")
        yield members_stay(listing.get, resource, say, *exceptions)
        covered.update(stable_fields(listing.get.role, resource) if listing.get.role.lists else ())
    other, pattern = say.item(resource, say.other), say.item(resource, "*")
    if not other or not pattern:
        return
    if role.address.is_by_id:
        wanted = set() if resource.target else {other.role.member_id_at, *left_alone(resource, other.role.shown)}
        premises = [f"{say.other} != {braced(say.own)}", *(f"{at(other.old_body, [name])} == null" for name in orphans)]
    else:
        wanted, premises = set(), [f"{at(other.old_body, role.address.key_at)} != {braced(say.own)}"]
    if not covered or not wanted <= covered:
        yield f"for {say.other} in seen(GET {pattern.url}) :- {given(premises, unchanged(other, resource))}"


def _beside_an_action(say: Phrases, resource: Resource) -> str | None:
    role, verb, own = say.role, verb_of(say.role, resource), say.id_in_path(resource)
    other, pattern = say.item(resource, say.other), say.item(resource, "*")
    names_another = resource in (*role.references.values(), *(each.resource for each in role.other_references.values()))
    if not other or not pattern or not own or names_another or verbs.MOVE_OTHERS & {verb.word, *verb.about}:
        return None
    effects = [each.place for each in effects_of(role)]
    paths = [path for path in left_alone(resource, other.role.shown) if other.role.shown.at(path).type == "string"]
    paths = [path for path in paths if not other.role.shown.at(path).enum]
    # To switch one thing on may switch another off.
    paths += effects if verb.word not in verbs.PROMOTE and not verbs.undone_by(verb.word) & {"close", "pause"} else []
    same = f" && {only(other.body, paths)} == {only(other.old_body, paths)}" if paths else ""
    return f"for {say.other} in seen(GET {pattern.url}) :- {say.other} != {braced(own)} => {other.is_there}{same}"


def _cousins(say: WritePhrases) -> Iterator[str]:
    """The same collection under other parents."""
    resource = say.resource
    parent, listing = resource.parent, resource.role(Kind.LIST)
    own_parent = say.id_in_path(parent)
    if not parent or not own_parent or not listing or not is_usable(listing):
        return
    other, pattern = (say.get(listing, {parent.item_shape: term}) for term in (say.other, "*"))
    if other and pattern:
        stays = members_stay(other, resource, say)
        others = f"for {say.other} in seen(GET {pattern.url}) :- {say.other} != {braced(own_parent)} =>"
        yield f"{others} {stays}"
        if say.role.kind is Kind.CREATE and not resource.target and resource.id_schema.format == "uuid":
            yield f"{others} {nothing_added(other, say)}"


PROMISE = SiblingsUntouched()
