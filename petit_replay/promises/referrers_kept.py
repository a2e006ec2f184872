from collections.abc import Iterator
from functools import partial

from petit_replay.model.resources import Kind, Resource
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.phrases import at, braced
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases

_MOST_KINDS = 2


class ReferrersKept(WritePromise):
    name = "referrers-kept"
    sentence = "Deleting a thing such as a tag keeps the things that have it in an optional list."
    failure = "deleted a thing that only referred to it"
    fault = "referrers-also-deleted"
    order = 565
    kinds = (Kind.DELETE,)
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        for referrer, field in say.resource.listed_in[:_MOST_KINDS] if say.role.address.is_by_id else ():
            other, pattern = say.item(referrer, say.other), say.item(referrer, "*")
            if other and pattern:
                each, has_it = (
                    f"{say.other} in seen(GET {pattern.url})",
                    f"{braced(say.own)} in {at(other.old_body, [field])}",
                )
                yield Rule("what refers to it is kept", f"for {each} :- {has_it} => {other.is_there}")
                in_use = f"response_code(this) in [400, 409, 412, 422] && (exists {each} :- {has_it})"
                yield Rule("a resource that is in use may be kept", in_use, Clause.MAY_REFUSE)

    def tests(self, bench: Bench) -> Iterator[Test]:
        resource = bench.role.resource
        for referrer, _ in resource.listed_in[:_MOST_KINDS] if resource and self.is_in_force(bench) else ():
            if referrer.creators and referrer.role(Kind.DELETE):
                yield partial(_with_referrer, bench, referrer)


def _with_referrer(bench: Bench, referrer: Resource) -> None:
    subjects = bench.subjects()
    bench.things.create(referrer, subjects)
    bench.send(bench.draft(subjects))


PROMISE = ReferrersKept()
