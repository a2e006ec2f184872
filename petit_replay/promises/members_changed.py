from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from petit_replay.model.envelopes import unwrap, wrap
from petit_replay.model.instances import Draft, Subjects
from petit_replay.model.members import Change, Members, members_of
from petit_replay.model.resources import Role
from petit_replay.model.roles import is_a_relationship
from petit_replay.openapi.refs import sequence
from petit_replay.openapi.validation import fits
from petit_replay.promises.kit.bench import Bench, PlainTest, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import sent_in
from petit_replay.promises.kit.phrases import Phrases, at, given, refused_as_invalid
from petit_replay.promises.kit.promise import Promise, Rule


class MembersChanged(Promise):
    name = "members-changed"
    sentence = "A write to one list of a thing adds, removes or replaces the members that it names, and no others."
    failure = "left the wrong members"
    fault = "list-appended"
    order = 570
    may_lack_evidence = True

    def applies(self, role: Role) -> bool:
        return members_of(role) is not None

    def rules(self, say: Phrases) -> Iterator[Rule]:
        members = members_of(say.role)
        if not members or not (get := say.get(members.read)):
            return
        s, other = say.s, say.other
        now, before, sent = (
            at(get.body, members.shown_at),
            at(get.old_body, members.shown_at),
            at(say.sent, members.sent_at),
        )

        def among(members_term: str, source: str) -> str:
            """Whether `s`, which is from the list `source`, is in this one."""
            here, there = (members.sent_key if each == sent else members.key for each in (members_term, source))
            is_it = f"{at(other, here)} keeps {at(s, there)}"
            return f"({members_term} != null && (exists {other} in {members_term} :- {is_it}))"

        def each(members_term: str, demand: str) -> str:
            return given(
                [get.was_there, get.is_there, f"{members_term} != null"], f"for {s} in {members_term} :- {demand}"
            )

        if members.change is Change.REMOVE:
            yield Rule("what it names is removed", each(sent, f"!{among(now, sent)}"))
            absent = f"{sent} != null && (exists {s} in {sent} :- !{among(before, sent)})"
            yield Rule(
                "removing what is not there may be refused",
                f"response_code(this) in [400, 404, 409, 422] && {absent}",
                Clause.MAY_REFUSE,
            )
        else:
            yield Rule("what it names is there", each(sent, among(now, sent)))
        if members.change is Change.REPLACE:
            gone = each(before, f"{among(sent, before)} || !{among(now, before)}")
            if not is_a_relationship(say.role.shape):
                # A service may keep a member of its own, such as an owner, so only all of them must not stay.
                dropped = f"{s} in {before} :- !{among(sent, before)}"
                is_telling = f"(count({dropped}) > 1 || {sent} == [])"
                premises = [get.was_there, get.is_there, f"{before}.length > 0", is_telling]
                gone = given(premises, f"exists {dropped} && !{among(now, before)}")
            yield Rule("what it leaves out is gone", gone)
            yield Rule("an empty list may be refused", refused_as_invalid(f"{sent} == []"), Clause.MAY_REFUSE)
        else:
            yield Rule("the other members stay", each(before, f"{among(sent, before)} || {among(now, before)}"))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        members = members_of(bench.role)
        if not members or not self.is_in_force(bench):
            return
        others = _with_other_references(bench, plain.draft, plain.subjects)
        if members.change is not Change.REMOVE:
            bench.send(bench.draft(others))
        if members.change is Change.REPLACE and fits(bench.role.sent.at(members.sent_at), []):
            bench.send(_with_list(bench.draft(others), members, []))

    def tests(self, bench: Bench) -> Iterator[Test]:
        members = members_of(bench.role)
        if members and members.change is Change.REMOVE and self.is_in_force(bench):
            yield partial(_remove_one_of_two, bench, members)


def _with_other_references(bench: Bench, draft: Draft, subjects: Subjects) -> Subjects:
    named = {each: one for each, one in draft.subjects.items() if each not in subjects}
    return subjects | {each: bench.things.other_than(one) for each, one in named.items()}


def _with_list(draft: Draft, members: Members, listed: object) -> Draft:
    return replace(draft, body=wrap(listed, (*draft.role.address.sent_at, *members.sent_at), draft.body))


def _remove_one_of_two(bench: Bench, members: Members) -> None:
    fillers = (each for each in (*members.resource.actions, *members.resource.roles) if each.shape == bench.role.shape)
    filler = next((each for each in fillers if (one := members_of(each)) and one.change is not Change.REMOVE), None)
    if not filler or not (filling := members_of(filler)):
        return
    adder, subjects = bench.of(filler), bench.subjects()
    first = adder.draft(subjects)
    second = adder.draft(_with_other_references(bench, first, subjects))
    lists = [sequence(unwrap(sent_in(each), filling.sent_at))[:1] for each in (first, second)]
    if all(lists) and adder.send(_with_list(first, filling, lists[0] + lists[1])).is_accepted:
        bench.send(_with_list(bench.draft(subjects), members, lists[0]))


PROMISE = MembersChanged()
