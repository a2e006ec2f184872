from collections.abc import Iterator

from petit_replay import naming, secret_names
from petit_replay.model import verbs
from petit_replay.model.actions import acted_on, answer_place, effects_of, shown_fields, verb_of
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.resources import Resource, Role
from petit_replay.openapi.schema import Schema
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Phrases, at, braced, given, literal
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.text import words

_MOST_FIELDS = 30


class ActionStored(Promise):
    name = "action-stored"
    sentence = "A change that an action's answer shows is stored."
    failure = "answered with a change that it did not store"
    fault = "update-only-echoed"
    order = 590
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return acted_on(role) is not None

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, resource, place = say.role, acted_on(say.role), answer_place(say.role)
        if role.operation.declares(409):
            yield Rule("an action may conflict with the thing's state", "response_code(this) == 409", Clause.MAY_REFUSE)
        item, own = (say.item(resource), say.id_in_path(resource)) if resource else (None, None)
        if not resource or not item or not own or place is None or not declared_at(item.role.shown, resource.id_at):
            return
        verb, answer = verb_of(role, resource), at("response_body(this)", place)
        if not verbs.ONLY_SHOW.isdisjoint({verb.word, *verb.about}):
            return
        stored = [
            # It may have moved on since, but then not back to where it was.
            f"({at(answer, path)} in [{', '.join([at(item.old_body, path), *_passing(path, schema, role)])}] || "
            f"{at(item.body, path)} != {at(item.old_body, path)})"
            for path, schema in list(_lasting_fields(resource))[:_MOST_FIELDS]
        ]
        if stored:
            is_it = f"{at(answer, resource.id_at)} == {braced(own)}"
            premises = ["response_code(this) != 202", is_it, item.was_there, item.is_there]
            yield Rule("what its answer shows is stored", given(premises, " && ".join(stored)))


def _lasting_fields(resource: Resource) -> Iterator[tuple[Place, Schema]]:
    for place, schema in shown_fields(resource):
        name = place[-1]
        passes = naming.is_kept_by_service(name) or naming.is_revision(name) or naming.is_address(name)
        if schema.type in ("string", "boolean", "integer", "number") and not schema.write_only:
            if not passes and not secret_names.is_secret(name) and not secret_names.is_kind_of_secret(name):
                yield place, schema


def _passing(place: Place, schema: Schema, role: Role) -> list[str]:
    """Values that say nothing: a field that the answer leaves out, and a state that ends by itself."""
    is_its_effect = any(each.place == place for each in effects_of(role))
    states = [each for each in schema.enum if any(map(verbs.is_in_progress, words(str(each))))]
    return [*([] if is_its_effect else ["null"]), *map(literal, states)]


PROMISE = ActionStored()
