from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.envelopes import declared_at, field_of, value_at
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import UPDATES, Kind, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import with_values
from petit_replay.promises.kit.phrases import at, braced, given, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class RenameMoves(WritePromise):
    name = "rename-moves"
    sentence = "After a rename the new name answers, and the old one does not, or redirects."
    failure = "did not move the thing to its new name"
    fault = "old-name-kept"
    order = 550
    kinds = UPDATES
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, resource = say.role, say.resource
        if not _goes_by_a_name(role) or not (old := say.item(resource, say.own)):
            return
        shows_it = role.subject is resource and declared_at(role.shown, resource.id_at)
        new_name = say.moved or (at(say.answer, resource.id_at) if shows_it else None)
        if new_name and (new := say.item(resource, new_name)):
            is_renamed = f"{braced(new_name)} != null && !({braced(new_name)} keeps {braced(say.own)})"
            redirects = f'response_header(GET {old.url}, "Location") != null'
            moved = f"{new.is_there} && ({old.is_gone} || {redirects})"
            yield Rule("a renamed thing has moved", given([old.was_there, is_renamed], moved))
        if _takes_its_name(role):
            other = f"!({at(say.sent, resource.id_at)} in [null, {braced(say.own)}])"
            yield Rule("a rename may be refused", refused_as_invalid(other), Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """Where the name follows from another field, the plain test has renamed it."""
        role, resource = bench.role, bench.role.resource
        if not resource or not _takes_its_name(role) or not self.is_in_force(bench):
            return
        # A PUT that may create could take the name for that of a second thing.
        if role.may_upsert or not resource.role(Kind.DELETE) or value_at(plain.fields, resource.id_at) is None:
            return
        parent = plain.subjects[resource].parent
        free = bench.things.absent(resource, parent)
        draft = bench.draft(subjects_of(bench.things.create(resource, subjects_of(parent))))
        bench.send(with_values(draft, {resource.id_at: free.id_as(role.sent_fields.at(resource.id_at))}))


def _goes_by_a_name(role: Role) -> bool:
    resource, address = role.resource, role.address
    if not resource or resource.target or not address.parameter or not address.is_by_id:
        return False
    return field_of(resource.id_at).lower() in ("name", "slug", "key", "code", "login", "username", "handle") or (
        bool(role.id_from) and not naming.is_id(field_of(resource.id_at))
    )


def _takes_its_name(role: Role) -> bool:
    resource = role.resource
    if not resource or not _goes_by_a_name(role) or len(resource.id_at) > 1:
        return False
    schema = declared_at(role.sent, resource.id_at)
    return schema is not None and not schema.assigned and schema.type == "string"


PROMISE = RenameMoves()
