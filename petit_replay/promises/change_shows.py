from collections.abc import Iterator

from petit_replay import naming
from petit_replay.model.conflicts import version_of
from petit_replay.model.envelopes import value_at
from petit_replay.model.fields import Path, left_alone
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.drafts import with_one_field
from petit_replay.promises.kit.phrases import Get, at, given, literal, only
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases
from petit_replay.text import words

# In whole seconds, two writes may well have the same time.
_A_FINE_TIME = literal("[.](?!000)[0-9]{3}")
_MOST_ALONE = 2


class ChangeShows(WritePromise):
    name = "change-shows"
    sentence = "An update that changes a thing changes its ETag or version, and its time of last change."
    failure = "changed the thing, but not its version or time of change"
    fault = "version-kept"
    order = 630
    kinds = UPDATES
    may_lack_evidence = True

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item = say.own_item
        if not item or item.role.subject is not say.resource or not (paths := _own_values(say.resource)):
            return
        has_changed = [item.was_there, item.is_there, f"{only(item.body, paths)} != {only(item.old_body, paths)}"]
        version, success = version_of(say.role), item.role.operation.success
        if version or (success and "etag" in map(str.lower, success.headers)):
            now, before = (
                at(get.body, version.place) if version and version.place else f'response_header(GET {get.url}, "ETag")'
                for get in (item, Get(item.role, item.moved_from or item.url))
            )
            is_new = f"previous({before}) == null || {now} != previous({before})"
            yield Rule("a change gives a new version", given(has_changed, is_new))
        for name in item.role.shown.properties:
            is_of_any_change = naming.is_change_time(name) and {"by", "edited", "changed"}.isdisjoint(words(name))
            if is_of_any_change and name not in say.resource.writable:
                now, before = at(item.body, [name]), at(item.old_body, [name])
                is_new = f"{before} matches {_A_FINE_TIME} => {now} != {before}"
                yield Rule("a change gives a new time of change", given(has_changed, is_new))

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        """A change inside an object or a list is what an ORM overlooks."""
        resource = bench.role.resource
        if not resource or bench.role.kind is not Kind.PATCH or not self.is_in_force(bench):
            return
        names = dict.fromkeys(path[0] for path in _own_values(resource))
        for name in [each for each in names if isinstance(value_at(plain.fields, (each,)), dict | list)][:_MOST_ALONE]:
            if draft := with_one_field(bench.draft(plain.subjects), name):
                bench.send(bench.satisfying(draft))


def _own_values(resource: Resource) -> list[Path]:
    """A reference may be kept in another table, and a list of objects too."""
    read = resource.role(Kind.READ)
    return [
        path
        for path in (left_alone(resource, read.shown) if read else ())
        if path[0] not in resource.references and not resource.schema.at(path[:1]).items.properties
    ]


PROMISE = ChangeShows()
