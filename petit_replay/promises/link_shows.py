import re
from collections.abc import Iterator

from petit_replay.model.embedded_links import embedding_of
from petit_replay.model.resources import Kind, Resource, Role
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import at, braced, given, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import word_set

_LEAST_CAP = 5
"""A thing may show only its first few."""

_HELD_ONCE = word_set("tag label category user member role group")
_SAYS_ONCE = re.compile(r"(?i)\b(already|idempotent\w*|no-?op|at most once|only once)\b")


class LinkShows(WritePromise):
    name = "link-shows"
    sentence = "A link that is made or removed is so in its parent's own read too, and the other links stay."
    failure = "left its parent with the wrong links"
    fault = "write-not-stored"
    order = 690
    kinds = (Kind.CREATE, Kind.REPLACE, Kind.DELETE)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        embedding, parent = embedding_of(say.resource), say.resource.parent
        if not embedding or not parent or not (item := say.item(parent)):
            return
        now, before = (at(body, [embedding.field]) for body in (item.body, item.old_body))
        member, own = at(say.s, embedding.id_at), braced(say.own)
        premises = ["response_code(this) != 202", item.was_there, item.is_there]
        premises += [f"{before} != null", f"{now} != null", f"{before}.length < {_LEAST_CAP}"]
        if say.role.kind is Kind.DELETE:
            yield Rule(
                "its parent shows it no more", given(premises, f"for {say.s} in {now} :- !({member} keeps {own})")
            )
        else:
            yield Rule("its parent shows it", given(premises, f"exists {say.s} in {now} :- {member} keeps {own}"))
            if _makes_a_set(say.role, say.resource):
                times, earlier = (f"count({say.s} in {each} :- {member} keeps {own})" for each in (now, before))
                yield Rule("its parent shows it once", given(premises, f"({times} <= 1 || {times} <= {earlier})"))
            was_there = f"exists {say.s} in {before} :- {member} keeps {own}"
            yield Rule("a link that is there may be refused", refused_as_invalid(f"({was_there})"), Clause.MAY_REFUSE)
        stays = f"exists {say.other} in {now} :- {at(say.other, embedding.id_at)} == {member}"
        others = f"for {say.s} in {before} :- !({member} keeps {own}) => {stays}"
        yield Rule("its parent keeps its other links", given(premises, others))


def _makes_a_set(role: Role, link: Resource) -> bool:
    """A playlist may have a track twice."""
    operation, is_said = role.operation, any(map(_SAYS_ONCE.search, role.operation.sentences()))
    return is_said or operation.method == "PUT" or bool(link.target and link.target.noun in _HELD_ONCE)


PROMISE = LinkShows()
