from collections.abc import Iterator

from petit_replay import naming
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.columns import inner_column
from petit_replay.model.fields import left_alone
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.lists import is_usable
from petit_replay.promises.kit.phrases import Phrases, at, braced, given, only
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.promises.kit.queries import ListPhrases
from petit_replay.text import squash, words

_TELLING_LENGTH = 4
_ROWS_LOOKED_UP = (0, 1, -1)
_MOST_PARENTS = 30
_HAVE_ACCESS = ("user", "member", "account", "person", "team", "group", "org", "organization", "role", "workspace")


class OwnChildrenOnly(Promise):
    name = "own-children-only"
    sentence = "A list under a parent holds only that parent's children."
    failure = "listed another parent's child"
    fault = "list-ignores-parent"
    order = 40
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return role.lists and role.resource is not None and not role.resource.target

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource = say.role, say.role.resource
        parent = _parent_of_all(role, resource) if resource else None
        if not resource or not parent or not (parent_id := say.id_in_path(parent)):
            return
        fields = [
            name for name, each in resource.references.items() if each is parent and name in role.shown.properties
        ]
        inner = inner_column(role, parent.noun, "id") if _goes_by_its_id(parent) else None
        if inner and inner[1] is not None:
            members, listed = ListPhrases(say).variable("members"), at(say.s, inner[0].place)
            is_among = f"exists {say.other} in {members} :- {at(say.other, inner[1])} keeps {braced(parent_id)}"
            own = f"for {say.s} in {say.answer}, {members} in available({listed}) :- {members} == [] || {is_among}"
            yield Rule("a list holds only its parent's children", own)
        elif inner or (len(fields) == 1 and squash(fields[0]).startswith(parent.noun)):
            shown = at(say.s, inner[0].place if inner else fields)
            own = f"for {say.s} in {say.answer} :- {shown} != null => {shown} keeps {braced(parent_id)}"
            yield Rule("a list holds only its parent's children", own)
        elif (field := _address_field(resource, parent)) and field in role.shown.properties:
            shown = f"{at(say.s, [field])}.last_segment"
            own = f"for {say.s} in {say.answer} :- {shown} != null => {shown} keeps {braced(parent_id)}"
            yield Rule("a list holds only its parent's children", own)
        elif parent is resource.parent and role.subject is resource and resource.creators and is_usable(role):
            yield from _by_name(say, resource, braced(parent_id))
            yield from _by_reading(say, resource, parent)


def _goes_by_its_id(parent: Resource) -> bool:
    """`{tag}` may also take a slug, unless it is a number."""
    is_plain = naming.is_id(parent.id_parameter) or parent.id_parameter_schema.type == "integer"
    return parent.id_at == ("id",) and is_plain


def _address_field(resource: Resource, parent: Resource) -> str | None:
    """The one field that holds the parent's URL, as a `book` has its `author`."""
    creator = resource.role(Kind.CREATE)
    naming_it = (
        {at: each for at, each in creator.other_references.items() if each.resource is parent} if creator else {}
    )
    place, reference = next(iter(naming_it.items())) if len(naming_it) == 1 else ((), None)
    is_by_address = reference and reference.id_in_value == (LAST_SEGMENT,) and _goes_by_its_id(parent)
    return place[0] if is_by_address and len(place) == 1 and naming.noun(place[0]) == parent.noun else None


def _by_name(say: Phrases, resource: Resource, parent_id: str) -> Iterator[Rule]:
    """A name such as `shelves/7/books/3`. It may call the parent by another id, so some row must use this one."""
    if resource.id_at[-1] == LAST_SEGMENT:
        page, (name, other) = (
            ListPhrases(say).variable("page"),
            (at(row, resource.id_at[:-1]) for row in (say.s, say.other)),
        )
        premises = [
            f"{parent_id}.length >= {_TELLING_LENGTH}",
            f"(exists {say.other} in {page} :- {parent_id} in {other})",
        ]
        own = f"for {say.s} in {page} :- {name} != null => {parent_id} in {name}"
        yield Rule(
            "each row is named under this parent", f"for {page} in available({say.answer}) :- {given(premises, own)}"
        )


def _by_reading(say: Phrases, resource: Resource, parent: Resource) -> Iterator[Rule]:
    """A row that is not found here may be inherited or built in, so it must be found under another parent."""
    phrases, parents = ListPhrases(say), say.get(parent.role(Kind.LIST))
    if not parents or not is_usable(parents.role):
        return
    row_id, other_id = phrases.key(say.s), at(say.other, parents.role.member_id_at)
    here = say.item(resource, row_id)
    there = say.get(resource.role(Kind.READ), {resource.item_shape: row_id, parent.item_shape: other_id})
    if here and there and parent not in parent.references.values():
        page, others = phrases.variable("page"), phrases.variable("parents")
        some = ", ".join(f"{page}[{position}]" for position in _ROWS_LOOKED_UP)
        is_elsewhere = f"{others}.length <= {_MOST_PARENTS} && {other_id} != null && {there.is_there}"
        if fields := [
            each for each in left_alone(resource, say.role.shown) if each in left_alone(resource, there.role.shown)
        ]:
            # Each parent may number its own rows.
            is_elsewhere += f" && {only(there.body, fields)} keeps {only(say.s, fields)}"
        nowhere = f"!(exists {others} in available({parents.body}), {say.other} in {others} :- {is_elsewhere})"
        own = given([phrases.asks({}), f"{row_id} != null", f"{here.code} == 404"], nowhere)
        yield Rule(
            "no row belongs to another parent", f"for {page} in available({say.answer}), {say.s} in [{some}] :- {own}"
        )


def _parent_of_all(listing: Role, resource: Resource) -> Resource | None:
    """`/users/{id}/projects` may list more than the user's own, unless projects are also created there."""
    if not (owner := listing.address.owner):
        return resource.parent
    if any(creator.address.owner is owner for creator in resource.creators):
        return owner
    # People have more ways to a thing than one field, and a category may list what its subcategories hold.
    ways = list(resource.references.values()).count(owner) + bool(_address_field(resource, owner))
    is_only_way = ways == 1 and not owner.noun.endswith(_HAVE_ACCESS)
    is_flat = not any(each is owner for each in owner.references.values()) and not any(
        "parent" in words(name) for name in owner.schema.properties
    )
    is_by_id = all(
        owner.referred_by(name, resource.schema.at([name])) == owner.id_field
        for name, each in resource.references.items()
        if each is owner
    )
    return owner if is_only_way and is_flat and is_by_id and owner is not resource else None


PROMISE = OwnChildrenOnly()
