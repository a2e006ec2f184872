from collections.abc import Iterator

from petit_replay.model.actions import acted_on, fields_set_by
from petit_replay.model.resources import Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import Phrases, at, given
from petit_replay.promises.kit.promise import Promise, Rule

_MOST_VALUES = 2


class StateSet(Promise):
    name = "state-set"
    sentence = "A write such as `PATCH /orders/{id}/status` changes the flag or the state that its body names."
    failure = "left the thing in the state that it had"
    fault = "update-ignored"
    order = 585
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return bool(fields_set_by(role))

    def rules(self, say: Phrases) -> Iterator[Rule]:
        resource = acted_on(say.role)
        if not resource or not (item := say.item(resource)):
            return
        for name in fields_set_by(say.role):
            sent, now, before = (at(body, [name]) for body in ("request_body(this)", item.body, item.old_body))
            premises = ["response_code(this) != 202", item.was_there, item.is_there, f"{sent} != null"]
            # It may be on its way there, or have moved on.
            yield Rule("the state changes", given([*premises, f"!({before} keeps {sent})"], f"{now} != {before}"))
        refused = f"response_code(this) in [400, 409, 412, 422] && {item.was_there}"
        yield Rule("a change of state may be refused", refused, Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        for name in fields_set_by(bench.role)[:1] if self.is_in_force(bench) else ():
            choices = bench.role.request_schema.at([name]).enum or [True, False]
            for value in [each for each in choices if each not in (None, plain.fields.get(name))][:_MOST_VALUES]:
                bench.send(bench.draft(plain.subjects, {name: value}))


PROMISE = StateSet()
