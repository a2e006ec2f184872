from collections.abc import Iterator
from functools import partial

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.model.envelopes import HOLDERS
from petit_replay.model.fields import left_alone
from petit_replay.model.instances import Subjects
from petit_replay.model.resources import Kind, Role
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.drafts import sent_in, with_one_field, with_values
from petit_replay.promises.kit.phrases import at, given, names_list, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class PatchKeepsRest(WritePromise):
    name = "patch-keeps-rest"
    sentence = "A PATCH leaves the fields alone that it does not name."
    failure = "changed a field that was not sent"
    fault = "patch-resets-fields"
    order = 120
    kinds = (Kind.PATCH,)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, f = say.own_item, say.f
        paths = left_alone(say.resource, item.role.shown) if item and item.role.subject is say.resource else []
        if not item or not paths or say.role.sent.type != "object":
            return
        now, before = item.body, item.old_body
        if any(len(path) > 1 for path in paths):
            now, before = only(now, paths), only(before, paths)
        same = f"for {f} in {names_list(paths)} :- {f} in {say.sent} || {now}[{f}] == {before}[{f}]"
        for holder in filter(partial(_is_merged, say.role), dict.fromkeys(path[0] for path in paths if len(path) > 1)):
            names = names_list(path[1:] for path in paths if path[0] == holder)
            sent, inner_now, inner_before = (at(each, [holder]) for each in (say.sent, now, before))
            inner_same = f"for {f} in {names} :- {f} in {sent} || {inner_now}[{f}] == {inner_before}[{f}]"
            same = f"({same}) && ({sent} == null || ({inner_same}))"
        yield Rule(
            "PATCH leaves the other fields alone", given([item.was_there, item.is_there, *say.is_unmasked], same)
        )

    def before_plain(self, bench: Bench, subjects: Subjects) -> None:
        _patch_one_field(bench, subjects, 0)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        _patch_one_field(bench, plain.subjects, -1)


def _is_merged(role: Role, field: str) -> bool:
    """JSON:API and JSON Merge Patch go into an object. Elsewhere it may be replaced whole."""
    media_type = role.operation.body.media_type if role.operation.body else ""
    is_an_object = role.sent.at([field]).type == "object" and not role.sent.at([field]).branches
    return (field in HOLDERS and "vnd.api" in media_type) or (is_an_object and "merge-patch" in media_type)


def _patch_one_field(bench: Bench, subjects: Subjects, position: int) -> None:
    role, address, draft = bench.role, bench.role.address, bench.draft(subjects)
    fields = mapping(sent_in(draft))
    needed = role.sent.ever_required | (address.key_fields if address.is_in_body else set())
    fixed = {*needed, *address.key_fields, *(role.resource.related if role.resource else ())}
    merged = (name for name in fields if _is_merged(role, name) and name not in role.referring)
    for holder in sorted((name for name in merged if len(mapping(fields[name])) > 1), key=lambda n: n not in HOLDERS):
        inner = [name for name in fields[holder] if name not in role.sent.at([holder]).ever_required]
        others = [name for name in fields if name not in fixed and name != holder and not naming.is_bare_id(name)]
        dropped = [*((holder, name) for name in inner if name != inner[position]), *((name,) for name in others)]
        bench.send(bench.satisfying(with_values(draft, dict.fromkeys(dropped, ABSENT))))
        if holder in HOLDERS:
            return
        break
    optional = [name for name, value in fields.items() if name not in fixed and not isinstance(value, bool)]
    if optional and len(fields) > 1 and (part := with_one_field(draft, optional[position])):
        bench.send(bench.satisfying(part))


PROMISE = PatchKeepsRest()
