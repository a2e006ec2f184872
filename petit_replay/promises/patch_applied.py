from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from petit_replay.model.facts import pointer
from petit_replay.model.fields import left_alone
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import given, literal, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

Patch = list[dict[str, Any]]


class PatchApplied(WritePromise):
    name = "patch-applied"
    sentence = "Each step of a JSON Patch has its effect, a failed `test` stops it, and other fields stay."
    failure = "did not do what its JSON Patch says"
    fault = "remove-ignored"
    order = 530
    kinds = (Kind.PATCH,)

    def applies(self, role: Role) -> bool:
        return role.kind is Kind.PATCH and is_json_patch(role)

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, names, f, s, other = say.own_item, _fields(say.role, say.resource), say.f, say.s, say.other
        if not item or not names or item.role.subject is not say.resource:
            return
        paths = [path for path in left_alone(say.resource, item.role.shown) if path[0] in names]
        now, before = (f"{only(body, paths)}[{f}[0]]" for body in (item.body, item.old_body))
        fields = literal([[name, pointer((name,)), f"{pointer((name,))}/-", f"{pointer((name,))}/0"] for name in names])
        patch, there = "request_body(this)", [item.was_there, item.is_there]
        untouched = (
            f'({other}.op == "test" || !({f}[1] in {other}.path || {f}[1] in {other}.from || {other}.path == ""))'
        )
        is_only_step = f"(for {other} in {patch} :- {other} == {s} || {untouched})"
        for purpose, step, effect in (
            ("a value is set", f'{s}.op in ["add", "replace"] && {s}.path == {f}[1]', f"{now} keeps {s}.value"),
            ("a member is added", f'{s}.op == "add" && {s}.path == {f}[2]', f"{now} keeps [{s}.value]"),
            (
                "a field is removed",
                f'{s}.op == "remove" && {s}.path == {f}[1] && {before}.length > 0',
                f"{now} != {before}",
            ),
            ("a member is removed", f'{s}.op == "remove" && {s}.path == {f}[3]', f"{now} != {before}"),
        ):
            yield Rule(
                purpose, given(there, f"for {f} in {fields}, {s} in {patch} :- {step} && {is_only_step} => {effect}")
            )
        stays = f"for {f} in {fields} :- (for {other} in {patch} :- {untouched}) => {now} == {before}"
        yield Rule("a patch leaves the other fields alone", given(there, stays))
        first = f"{patch}[0]"
        tested = (
            f'for {f} in {fields} :- {first}.op == "test" && {first}.path == {f}[1] => {before} keeps {first}.value'
        )
        yield Rule("a patch is refused if its test fails", given(there, tested))
        is_more = f'{patch}.length > 1 || {first}.op == "remove" || {first}.path.last_segment == "-"'
        yield Rule(
            "a patch may be refused", f"response_code(this) in [400, 409, 412, 422] && ({is_more})", Clause.MAY_REFUSE
        )

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        resource = bench.role.resource
        if not resource or not isinstance(plain.draft.body, list) or not self.is_in_force(bench):
            return
        # Its values are valid ones, and differ from those of the patched thing.
        model = bench.things.create(
            resource, {each: one for each, one in plain.subjects.items() if each is not resource}
        )
        for patch in _patches(bench.role, resource, model.fields):
            if fits(bench.role.request_schema, patch):
                bench.send(replace(bench.draft(plain.subjects), body=patch))


def _fields(role: Role, resource: Resource) -> list[str]:
    names = dict.fromkeys(path[0] for path in left_alone(resource, resource.schema))
    return [name for name in names if name not in role.address.key_fields]


def _patches(role: Role, resource: Resource, values: dict[str, Any]) -> Iterator[Patch]:
    referring = {name for each in resource.roles for name in each.referring}
    needed = {name for creator in resource.creators for name in creator.sent.ever_required}
    free = {name: values.get(name) for name in _fields(role, resource) if name not in referring and name not in needed}
    texts = [name for name, value in free.items() if isinstance(value, str) and not resource.writable[name].enum]
    lists = [name for name, value in free.items() if isinstance(value, list) and value]

    def step(op: str, name: str, rest: str = "", **more: Any) -> dict[str, Any]:
        return {"op": op, "path": pointer((name,)) + rest, **more}

    for name in lists[:1]:
        yield [step("add", name, "/-", value=values[name][-1])]
        yield [step("remove", name, "/0")]
    if several := [step("add", name, value=value) for name, value in free.items() if value is not None]:
        yield several
    for name in texts[-1:]:
        yield [step("test", name, value=f"not {values[name]}"), step("remove", name)]
        if not resource.writable[name].has("default"):
            yield [step("remove", name)]


PROMISE = PatchApplied()
