from collections.abc import Iterator

from petit_replay.model.resources import Resource, Role
from petit_replay.promises.kit.phrases import Phrases, at, braced
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.text import squash


class OwnChildrenOnly(Promise):
    name = "own-children-only"
    sentence = "A list under a parent holds only that parent's children."
    failure = "listed another parent's child"
    fault = "list-ignores-parent"
    order = 40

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
        if len(fields) == 1 and squash(fields[0]).startswith(parent.noun):
            shown = at(say.s, fields)
            own = f"for {say.s} in {say.answer} :- {shown} != null => {shown} keeps {braced(parent_id)}"
            yield Rule("a list holds only its parent's children", own)


def _parent_of_all(listing: Role, resource: Resource) -> Resource | None:
    """`/users/{id}/projects` may list more than the user's own, unless projects are also created there."""
    if not (owner := listing.address.owner):
        return resource.parent
    return owner if any(creator.address.owner is owner for creator in resource.creators) else None


PROMISE = OwnChildrenOnly()
