import re
from collections.abc import Iterator

from petit_replay.apostl.values import ABSENT
from petit_replay.model.fields import Path, left_alone, stored_by
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import with_values
from petit_replay.promises.kit.phrases import at, given, literal, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import words

_LEFT_OUT = re.compile(
    r"(?i)\b(omit\w*|left out|leaves? out|missing|absent|unspecified"
    r"|not (\w+ )?(sent|given|provided|included|specified|supplied))\b"
)
_RESET = re.compile(r"(?i)\b(defaults?|reset|clear\w*|null\w*|removed|erased|emptied|unset)\b")
_WHOLLY = re.compile(
    r"(?i)\b(full|complete|entire)(ly)? replace"
    r"|\breplaces? (all (of )?(the |its )?(\w+ )?fields|every field|the (whole|entire))"
)
_KEPT = re.compile(r"(?i)\b(keeps?|kept|unchanged|retain\w*|preserv\w*|remains?|stays?|except|partial\w*|ignored)\b")
_MOST_FIELDS = 8


class PutResets(WritePromise):
    name = "put-resets"
    sentence = "A PUT resets the fields that it leaves out, where the document says so."
    failure = "kept a field that it left out"
    fault = "put-merges"
    order = 640
    kinds = (Kind.REPLACE,)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, names = say.own_item, _reset_fields(say.role, say.resource)
        if not item or not names or item.role.subject is not say.resource:
            return
        demands = []
        for name in names:
            default = say.role.sent.at([name]).get("default")
            before, is_sent = at(item.old_body, [name]), f"{literal(name)} in {say.sent}"
            stays = literal([None, "", 0, False, [], *filter(None, [default])])
            demands.append(f"({is_sent} || {before} in {stays} || {at(item.body, [name])} != {before})")
        premises = [item.was_there, item.is_there, *say.is_unmasked]
        yield Rule("what a PUT leaves out is reset", given(premises, " && ".join(demands)))
        leaves_out = f"(exists {say.f} in {literal(names)} :- !({say.f} in {say.sent}))"
        yield Rule("leaving out a field may be refused", refused_as_invalid(leaves_out), Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        resource = bench.role.resource
        if not resource or not self.is_in_force(bench):
            return
        # The tests before may have emptied them.
        if bench.send(bench.satisfying(bench.draft(plain.subjects))).is_accepted:
            left_out: dict[Path, object] = {(name,): ABSENT for name in _reset_fields(bench.role, resource)}
            draft = with_values(bench.satisfying(bench.draft(plain.subjects)), left_out)
            if fits(bench.role.request_schema, draft.body):
                bench.send(draft)


def _says_so(role: Role) -> bool:
    """Most frameworks' PUT keeps what it is not sent, so the method alone says nothing."""
    node, info = role.operation.node, role.anything.schemas.references.target({"$ref": "#"})
    own = f"{node.get('summary') or ''}. {node.get('description') or ''}"
    general = re.split(r"[.;]\s", str(mapping(mapping(info).get("info")).get("description") or ""))
    sentences = [*re.split(r"[.;]\s", own), *(each for each in general if "PUT" in each and "PATCH" not in each)]
    says_it = (_WHOLLY.search(each) or (_LEFT_OUT.search(each) and _RESET.search(each)) for each in sentences)
    return any(says_it) and not any(map(_KEPT.search, sentences))


def _reset_fields(role: Role, resource: Resource) -> list[str]:
    """Those whose value without one is known, or is none that a client sent. A name may be made of other fields."""
    kept, sent = left_alone(resource, resource.schema), role.sent
    paths = stored_by(role, resource, resource.schema) if _says_so(role) and not resource.target else []
    return [
        name
        for name, schema in sent.properties.items()
        if (name,) in paths and (name,) in kept and name not in (*sent.ever_required, *role.address.key_fields)
        if schema.type != "object"
        and name not in role.referring
        and not _KEPT.search(str(schema.get("description", "")))
        if schema.has("default") or (schema.type == "string" and not schema.enum and not schema.format)
        if schema.has("default") or {"name", "key", "code", "title"}.isdisjoint(words(name))
    ][:_MOST_FIELDS]


PROMISE = PutResets()
