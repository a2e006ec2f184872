"""Bodies that an idiom knows better than their schemas say."""

from collections.abc import Iterator

from petit_replay.model.envelopes import is_required
from petit_replay.model.facts import Annotations, Fact, about, pointer
from petit_replay.model.idioms import all_idioms
from petit_replay.model.resources import Model


def conventional_values(model: Model) -> Iterator[Annotations]:
    for operation, role in model.roles.items():
        body, values = role.sent_fields, dict[str, object]()
        for idiom in all_idioms() if role.writes else ():
            values |= {pointer(place): False for place in idiom.left_out(body) if not is_required(body, place)}
            fixed = idiom.fixed_values(body).items()
            values |= {pointer((name,)): {"const": value} for name, value in fixed if name in body.properties}
        if values:
            yield about(operation, Fact.VALUES, values)
