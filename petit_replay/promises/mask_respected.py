import re
from collections.abc import Iterator

from petit_replay.model.fields import left_alone, stored_by
from petit_replay.model.patches import mask_parameter, mask_spellings
from petit_replay.model.resources import UPDATES, Resource, Role
from petit_replay.promises.kit.bench import Bench, PlainTest
from petit_replay.promises.kit.contracts import Clause
from petit_replay.promises.kit.drafts import with_argument
from petit_replay.promises.kit.phrases import given, literal, only, refused_as_invalid
from petit_replay.promises.kit.promise import Rule, WritePromise
from petit_replay.promises.kit.writes import WritePhrases


class MaskRespected(WritePromise):
    name = "mask-respected"
    sentence = "An update with a mask stores the fields that it names, and no others."
    failure = "did not keep to its update mask"
    fault = "mask-ignored"
    order = 520
    kinds = UPDATES

    def write_rules(self, say: WritePhrases) -> Iterator[Rule]:
        item, parameter, f = say.own_item, mask_parameter(say.role), say.f
        names = _plain_fields(say.role, say.resource) if parameter else []
        if not item or not parameter or not names or item.role.subject is not say.resource:
            return
        paths = [(name,) for name in names]
        mask = say.mask if parameter.schema.type == "array" else f"[{say.mask}]"
        fields = literal(
            [[name, f"(^|[ ,.])({'|'.join(map(re.escape, mask_spellings(name)))})($|[ ,])"] for name in names]
        )
        is_named = f"(exists {say.s} in {mask} :- {say.s} matches {f}[1])"
        now, before, sent = (f"{only(body, paths)}[{f}[0]]" for body in (item.body, item.old_body, say.sent))
        is_partial = f'!({say.mask} in [null, "", []]) && !(exists {say.s} in {mask} :- "*" in {say.s})'
        kept = f"for {f} in {fields} :- ({is_named} && {now} keeps {sent}) || (!{is_named} && {now} == {before})"
        yield Rule("only what the mask names is stored", given([item.was_there, item.is_there, is_partial], kept))
        yield Rule("a mask may be refused", refused_as_invalid(is_partial), Clause.MAY_REFUSE)

    def after_plain(self, bench: Bench, plain: PlainTest) -> None:
        role, parameter = bench.role, mask_parameter(bench.role)
        if not role.resource or not parameter or not self.is_in_force(bench):
            return
        names = [name for name in _plain_fields(role, role.resource) if name in plain.fields]
        for name in dict.fromkeys(names[:1] + names[-1:]):
            for spelling in mask_spellings(name):
                draft = bench.draft(plain.subjects)
                mask = [spelling] if parameter.schema.type == "array" else spelling
                if bench.send(with_argument(draft, parameter, mask)).is_accepted:
                    break


def _plain_fields(role: Role, resource: Resource) -> list[str]:
    """A mask may name one entry of an object or a list."""
    kept = left_alone(resource, resource.schema)
    paths = [path for path in stored_by(role, resource, resource.schema) if len(path) == 1 and path in kept]
    return [
        name
        for (name,) in paths
        if role.sent_fields.at([name]).type not in ("object", "array", None) and name not in role.address.key_fields
    ]


PROMISE = MaskRespected()
