from collections.abc import Iterator

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.model.fields import comparable
from petit_replay.model.resources import Kind, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.drafts import with_values
from petit_replay.promises.kit.phrases import Phrases, given, names_list, only
from petit_replay.promises.kit.promise import Promise, Rule


class SettingStored(Promise):
    name = "setting-stored"
    sentence = "A singleton such as `/settings` stores what is sent. A PATCH of it, or of a part, keeps the rest."
    failure = "did not store just what was sent"
    fault = "update-only-echoed"
    order = 600
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        is_one_object = role.address.is_singleton or (role.kind is Kind.WRITE_PART and bool(role.sent.properties))
        return is_one_object and role.operation.method in ("PUT", "PATCH")

    def rules(self, say: Phrases) -> Iterator[Rule]:
        role, get, f = say.role, say.get(say.role.twin), say.f
        paths = (
            [path for path in comparable(role.sent, get.role.shown) if not naming.is_bare_id(path[0])] if get else []
        )
        if not get or not paths:
            return
        premises = ["response_code(this) != 202", get.is_there]
        if role.address.is_singleton:
            yield Rule("a setting is stored", given(premises, f"{get.body} keeps {only(say.sent, paths)}"))
        if role.operation.method == "PATCH":
            now, before = only(get.body, paths), only(get.old_body, paths)
            same = f"for {f} in {names_list(paths)} :- {f} in {say.sent} || {now}[{f}] == {before}[{f}]"
            yield Rule("PATCH leaves the other fields alone", given([*premises, get.was_there], same))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """Of a part. The runner sends a singleton's requests, since it must put that back."""
        optional = [name for name in plain.fields if name not in bench.role.sent.ever_required]
        if bench.role.operation.method == "PATCH" and len(optional) > 1 and self.is_in_force(bench):
            bench.send(with_values(bench.draft(plain.subjects), {(name,): ABSENT for name in optional[1:]}))


PROMISE = SettingStored()
