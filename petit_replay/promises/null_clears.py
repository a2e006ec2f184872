import re
from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.envelopes import value_at
from petit_replay.model.fields import Path, left_alone, stored_by
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import UPDATES, Resource, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import with_values
from petit_replay.promises.kit.phrases import at, given, literal, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_SAYS_SO = re.compile(r"(?i)\bnull\b[^.]*\b(clear|remove|unset|unassign)|\b(clear|remove|unset|unassign)[^.]*\bnull\b")
_MOST_FIELDS = 12
_TRIED_ALONE = 2


class NullClears(WritePromise):
    name = "null-clears"
    sentence = "A null clears a field, where the document tells nullable from optional."
    failure = "kept a value that was set to null"
    fault = "null-ignored"
    order = 510
    kinds = UPDATES

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item = say.own_item
        if not item or item.role.subject is not say.resource:
            return
        nulls, demands = [], []
        for path in _clearable(say.role, say.resource):
            nulls.append(f"{literal(path[-1])} in {at(say.sent, path[:-1])} && {at(say.sent, path)} == null")
            # A service may put a default in its place.
            stays = literal([None, "", 0, *filter(None, [say.resource.schema.at(path).get("default")])])
            before = at(item.old_body, path)
            demands.append(f"({nulls[-1]} => {before} in {stays} || {at(item.body, path)} != {before})")
        if nulls:
            premises = [item.was_there, item.is_there, *say.is_unmasked]
            yield Rule("a null clears its field", given(premises, " && ".join(demands)))
            yield Rule("a null may be refused", refused_as_invalid(f"({' || '.join(nulls)})"), Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        resource = bench.role.resource
        clearable = _clearable(bench.role, resource) if resource and self.is_in_force(bench) else []
        paths = [path for path in clearable if value_at(plain.fields, path) is not None]
        if not paths:
            return
        # The tests before may have emptied them.
        bench.send(bench.satisfying(bench.draft(plain.subjects)))
        groups = [paths, *([path] for path in paths[-_TRIED_ALONE:] if len(paths) > 1)]
        for group in groups:
            if bench.send(with_values(bench.draft(plain.subjects), dict.fromkeys(group))).is_accepted:
                break


def _clearable(role: Role, resource: Resource) -> list[Path]:
    sent, shown = role.sent_fields, resource.schema
    kept = left_alone(resource, shown) if not resource.target and not is_json_patch(role) else []
    paths = [
        path for path in stored_by(role, resource, shown) if path in kept and path[0] not in role.address.key_fields
    ]
    # Many frameworks write "may be left out" as nullable. Then every string is, or one that is never null is.
    is_meant = any(sent.at(path).type == "string" and not sent.at(path).nullable for path in paths) and not any(
        sent.at(path).nullable and not shown.at(path).nullable for path in paths
    )
    is_merge_patch = role.operation.body is not None and "merge-patch" in role.operation.body.media_type
    return [
        path
        for path in paths
        if sent.at(path).nullable and shown.at(path).nullable and not sent.at(path).has("default")
        if sent.at(path).type in ("string", "integer", "number") and not naming.is_workflow_state(path[-1])
        if None in (sent.at(path).enum or [None])
        if all(sent.at(path[:depth]).type == "object" for depth in range(1, len(path)))
        if is_meant or is_merge_patch or _SAYS_SO.search(str(sent.at(path).get("description", ""))[:300])
    ][:_MOST_FIELDS]


PROMISE = NullClears()
