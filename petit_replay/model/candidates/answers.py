"""Answers that are not what their place in the tree suggests."""

from collections.abc import Iterator

from petit_replay.model.discovery import likeness
from petit_replay.model.embedded_lists import place_in_parent
from petit_replay.model.envelopes import list_place
from petit_replay.model.facts import Annotations, Fact, about, pointer
from petit_replay.model.resources import Kind, Model
from petit_replay.openapi.schema import EACH


def searches(model: Model) -> Iterator[Annotations]:
    """A GET at an item's path that is declared to answer as the list does finds any number of things."""
    for resource in model.resources:
        listing = resource.role(Kind.LIST)
        for read in (each for each in resource.roles if each.kind is Kind.READ and listing and listing.lists):
            place = list_place(read.response_schema, resource.noun)
            if listing and place and likeness(read.response_schema.at(place).items, listing.shown) == 1:
                if likeness(read.response_schema, listing.response_schema) == 1:
                    yield about(read.operation, Fact.SHOWN_AT, pointer((*place, EACH)))


def lists_in_parents(model: Model) -> Iterator[Annotations]:
    for resource in model.resources:
        if (creator := resource.role(Kind.CREATE)) and not resource.target and (place := place_in_parent(resource)):
            yield about(creator.operation, Fact.LISTED_IN, pointer(place))
