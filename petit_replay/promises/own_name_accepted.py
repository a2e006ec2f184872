from collections.abc import Iterator

from petit_replay.model.conflicts import maybe_unique
from petit_replay.model.fields import stored_by
from petit_replay.model.patches import is_json_patch
from petit_replay.model.resources import UPDATES, Kind
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import at, given, literal, only, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.situational import fields_of, with_fields
from petit_replay.promises.kit.writes import WritePhrases

_SAYS_TAKEN = literal("(?i)already (exists?|been taken|taken|in use|used|registered)|is taken|duplicate|must be unique")
_MESSAGES = (["detail"], ["message"], ["error"], ["title"], ["error", "message"], ["errors", "[0]", "detail"])


class OwnNameAccepted(WritePromise):
    name = "own-name-accepted"
    sentence = "An update that sends a thing's own values back is not refused as a duplicate."
    failure = "refused the thing's own value as taken"
    fault = "own-name-taken"
    order = 145
    kinds = UPDATES
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        role, item, creator = say.role, say.own_item, say.resource.role(Kind.CREATE)
        if not item or not creator or item.role.subject is not say.resource or is_json_patch(role):
            return
        paths = stored_by(role, say.resource, item.role.shown)
        names = [name for name in maybe_unique(creator) if (name,) in paths]
        if not names:
            return
        # With a field that no read shows, it could be that one which is taken.
        known = [(name,) for name in role.sent_fields.properties if name in item.role.shown.properties]
        is_the_same = f"{only(say.sent, known)} == {say.sent} && {item.old_body} contains {say.sent}"
        places = [*_MESSAGES, *([*holder, name, "[0]"] for name in names for holder in ((), ("errors",)))]
        messages = ", ".join(at("response_body(this)", place) for place in places)
        is_not_taken = f"for {say.s} in [{messages}] :- !({say.s} matches {_SAYS_TAKEN})"
        premises = [item.was_there, refused_as_invalid(is_the_same)]
        yield Rule("its own values are not taken", given(premises, is_not_taken), Clause.ON_REFUSAL)
        is_kept = f"{item.old_body} contains {say.sent}"
        yield Rule("an update that changes nothing may be refused", refused_as_invalid(is_kept), Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        thing = plain.subjects.get(bench.role.resource) if bench.role.resource else None
        if not thing or not self.is_in_force(bench):
            return
        draft, schema = bench.draft(plain.subjects), bench.role.sent_fields
        held = {name: thing.fields[name] for name in fields_of(draft) if name in thing.fields}
        draft = with_fields(draft, {name: value for name, value in held.items() if fits(schema.at([name]), value)})
        if held and fits(bench.role.request_schema, draft.body):
            bench.send(draft)


PROMISE = OwnNameAccepted()
