from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.envelopes import declared_at, field_of
from petit_replay.model.resources import ON_ITEM, UPDATES, Resource, Role
from petit_replay.promises.kit.phrases import Phrases, at, braced
from petit_replay.promises.kit.promise import Promise, Rule


class AnswerMatches(Promise):
    name = "answer-matches"
    sentence = "The answer is the thing that was asked for."
    failure = "answered with another thing than was asked for"
    fault = "wrong-target"
    order = 20

    def applies(self, role: Role) -> bool:
        return role.kind in ON_ITEM and role.subject is not None and not role.id_from

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role = say.role
        is_own = role.resource and role.subject in (role.resource, role.resource.target)
        key = role.address.parameter if is_own else say.id_in_path(role.subject)
        place = role.address.key_in(role.member_id_at)
        if not key or (role.shown.properties and not declared_at(role.shown, place)):
            return
        if not is_own and role.subject and not _names(key, role.subject):
            return
        # Only a name that plainly means the field is safe: `{identifier}` may take an id or a slug.
        if place[-1].lower() in key.lower() or key.lower().endswith("id"):
            shown = at(say.answer, place)
            purpose = "the answer is about the resource that was asked for"
            # An update may give a thing another name, but never another id.
            if role.kind not in UPDATES or naming.is_id(field_of(place)):
                yield Rule(purpose, f"{shown} != null => {shown} keeps {braced(key)}")
            elif declared_at(role.sent, place):
                named = at(say.sent, place)
                yield Rule(
                    purpose,
                    f"{shown} != null => {shown} keeps {braced(key)} || {named} != null && {shown} keeps {named}",
                )
            elif place[-1] != "slug":
                yield Rule(purpose, f"{shown} != null => {shown} keeps {braced(key)}")


def _names(parameter: str, resource: Resource) -> bool:
    """In `/analyses/{project-id}/commits/{commit-id}`, the first parameter is no analysis's id."""
    nouns = naming.referred_nouns(parameter)
    return parameter == resource.id_parameter or not nouns or resource.noun in nouns


PROMISE = AnswerMatches()
