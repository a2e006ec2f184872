from collections.abc import Iterator

from petit_replay.model.conflicts import version_of
from petit_replay.model.instances import subjects_of
from petit_replay.model.resources import UPDATES, Kind, Resource
from petit_replay.model.situations import STALE, Occasion
from petit_replay.promises.kit.bench import Bench
from petit_replay.promises.kit.lists import is_untouched
from petit_replay.promises.kit.phrases import Get, at, given
from petit_replay.promises.kit.promise import Rule
from petit_replay.promises.kit.situational import SituationalPromise, own_thing
from petit_replay.promises.kit.writes import WritePhrases


class StaleWriteRefused(SituationalPromise):
    name = "stale-write-refused"
    sentence = "A write that names an outdated ETag or version changes nothing, where the document offers one."
    failure = "carried out a write with an outdated version"
    fault = "stale-write-accepted"
    order = 400
    kinds = (*UPDATES, Kind.DELETE)
    occasion = Occasion.STALE

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        version, item = version_of(say.role), say.own_item
        if not version or not item:
            return

        def shown(get: Get) -> str:
            return at(get.body, version.place) if version.place else f'response_header(GET {get.url}, "ETag")'

        old = f"previous({shown(Get(item.role, item.moved_from or item.url))})"
        is_outdated = [f"{old} != null", f"!({self.occasion} in [null, {old}])"]
        untouched = f"{is_untouched(item, say.resource)} && {shown(item)} == {old}"
        yield Rule("a write with an outdated version changes nothing", given(is_outdated, untouched))

    def test(self, bench: Bench, resource: Resource) -> None:
        update = bench.role if bench.role.kind in UPDATES else resource.role(*UPDATES)
        if not update:
            return
        updating, subjects = bench.of(update), subjects_of(own_thing(bench, resource))
        if updating.send(updating.satisfying(updating.draft(subjects))).is_accepted:
            bench.send(bench.satisfying(bench.draft(subjects)), STALE)


PROMISE = StaleWriteRefused()
