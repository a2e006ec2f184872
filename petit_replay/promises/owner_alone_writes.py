from collections.abc import Iterator
from functools import partial

from petit_replay.model.actions import effects_of, opposite_of
from petit_replay.model.instances import subjects_of
from petit_replay.model.reserved import guarded_thing, telling_writes
from petit_replay.model.resources import Resource, Role
from petit_replay.model.situations import OTHER_USER, Occasion
from petit_replay.promises.kit.bench import Bench, Test
from petit_replay.promises.kit.contracts import occasions_of
from petit_replay.promises.kit.lists import is_untouched
from petit_replay.promises.kit.phrases import Phrases, given, literal, only
from petit_replay.promises.kit.promise import Promise, Rule
from petit_replay.promises.kit.situational import own_thing


class OwnerAloneWrites(Promise):
    name = "owner-alone-writes"
    sentence = "A user to whom one change of a thing is forbidden cannot delete it, or change it in another way."
    failure = "let a user through who is forbidden to change the thing"
    fault = "writer-unchecked"
    order = 468

    def applies(self, role: Role) -> bool:
        return bool(telling_writes(role)) and Occasion.OTHER_USER in occasions_of(role)

    def rules(self, say: Phrases) -> Iterator[Rule]:
        resource = guarded_thing(say.role)
        if not resource or not (item := say.item(resource)):
            return
        telling = literal([each.operation.label for each in telling_writes(say.role)])
        is_barred = f"(exists {say.s} in {Occasion.OTHER_USER}.forbidden :- {say.s} in {telling})"
        places = [each.place for each in effects_of(say.role)]
        kept = f"{only(item.body, places)} == {only(item.old_body, places)}" if places else is_untouched(item, resource)
        yield Rule("a user who may not change it does not", given([is_barred, item.was_there], kept))

    def tests(self, bench: Bench) -> Iterator[Test]:
        resource = guarded_thing(bench.role)
        if resource and bench.has_worked and bench.may_send(Occasion.OTHER_USER) and self.is_in_force(bench):
            yield partial(_after_a_forbidden_write, bench, resource)


def _after_a_forbidden_write(bench: Bench, resource: Resource) -> None:
    telling = bench.of(telling_writes(bench.role)[0])
    # What is forbidden to its owner too says nothing about whose it is.
    if not telling.has_worked and not telling.send(telling.draft(subjects_of(own_thing(bench, resource)))).is_accepted:
        return
    subjects = subjects_of(own_thing(bench, resource))
    if telling.send(telling.draft(subjects), OTHER_USER).status != 403:
        return
    tried = bench.send(bench.draft(subjects), OTHER_USER)
    # It may have been let through, and found nothing to do.
    if tried.status != 403 and not tried.is_not_ok and (opposite := opposite_of(bench.role)):
        undoing = bench.of(opposite)
        if undoing.send(undoing.draft(subjects)).is_accepted:
            bench.send(bench.draft(subjects), OTHER_USER)


PROMISE = OwnerAloneWrites()
