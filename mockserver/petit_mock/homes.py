"""Creating and listing at an entrance, whose members are stored where they are read."""

from dataclasses import replace

from petit_mock.entrances import MADE_UNDER, Entrance
from petit_mock.filler import Filler
from petit_mock.identity import Places, id_in
from petit_mock.messages import Order
from petit_mock.world import Entry, World
from petit_mock.writes import Writes
from petit_replay.apostl.values import as_text
from petit_replay.model.envelopes import value_at
from petit_replay.model.resources import Resource, Source


def unsaid_places(entrance: Entrance, filler: Filler) -> Places:
    """What the path leaves unsaid is the same for every request, as the user who is signed in would be."""
    schema = entrance.home.schema
    return {
        place: as_text(value_at(filler.stable(schema.at(at[:1]), at[0]), at[1:])) or "me"
        for place, at in entrance.unsaid.items()
    }


class Homes:
    def __init__(self, world: World, writes: Writes, filler: Filler) -> None:
        self._world, self._writes, self._filler = world, writes, filler

    def _places(self, order: Order, entrance: Entrance) -> Places:
        return order.places | unsaid_places(entrance, self._filler)

    def at_home(self, order: Order, entrance: Entrance) -> Order:
        order = replace(order, role=entrance.create, places=self._places(order, entrance))
        above = (each for each in self._world.model.resources if each.item and each.item_shape in entrance.unsaid)
        for resource in above:
            if not self._world.get(resource, order.places) and not self._world.is_static(resource, order.places):
                self._writes.supply(order, Source(resource), order.places[resource.item_shape])
        return order

    def made_at(self, order: Order, door: Resource, entrance: Entrance) -> list[Entry]:
        """With any that the starting data has at the entrance itself."""
        places, under = self._places(order, entrance), entrance.under
        made = (
            self._world.where(entrance.home, places, MADE_UNDER, id_in(under, places[under.item_shape]))
            if under
            else self._world.members(entrance.home, places)
        )
        return [*self._world.members(door, order.places), *made]
