"""How each operation's body is filled, given what the service has refused so far."""

from dataclasses import dataclass, field
from typing import Any

from petit_replay.generate.values import Style
from petit_replay.model.envelopes import Place, declared_at
from petit_replay.model.facts import Annotations, Fact, Facts, place_of, pointer
from petit_replay.model.resources import UPDATES, Kind, Role
from petit_replay.openapi.operations import Operation

LEFT_OUT = False
NEW = "$new"
"""A reference that must name another thing each time."""
FROM_PATH = "$request.path."
Choices = dict[Place, Any]
"""For a field: `LEFT_OUT`, `NEW`, a schema for its values, a path parameter to repeat, or a reference."""


def is_reference(choice: Any) -> bool:
    return isinstance(choice, str) and choice.startswith("/")


@dataclass(frozen=True)
class Recipe:
    style: Style = Style.FULL
    choices: Choices = field(default_factory=dict)

    def leaves_out(self, place: Place) -> bool:
        return any(self.choices.get(place[:depth]) is LEFT_OUT for depth in range(1, len(place) + 1))


class Recipes:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._accepted: dict[Operation, Choices] = {}

    def stated(self, role: Role) -> Choices:
        said = self._facts.parts(role.operation, Fact.VALUES)
        return {place: choice for text, choice in said.items() if (place := place_of(text))}

    def has_worked(self, role: Role) -> bool:
        return role.operation in self._accepted

    def of(self, role: Role) -> Choices:
        """A value that one of a resource's operations needs, the others will need too."""
        if role.operation in self._accepted:
            return self._accepted[role.operation]
        writers = role.resource.roles if role.resource and role.kind in (Kind.CREATE, *UPDATES) else []
        shared = {
            place: choice
            for other in writers
            if other.kind in (Kind.CREATE, *UPDATES)
            for place, choice in self._accepted.get(other.operation, self.stated(other)).items()
            if choice is not LEFT_OUT and declared_at(role.sent_fields, place)
        }
        return shared | self.stated(role)

    def keep(self, role: Role, choices: Choices) -> None:
        self._accepted[role.operation] = choices

    def saved(self) -> dict[Operation, Choices]:
        return dict(self._accepted)

    def go_back(self, operation: Operation, saved: dict[Operation, Choices]) -> None:
        self._accepted.pop(operation, None)
        self._accepted |= {operation: saved[operation]} if operation in saved else {}

    def as_facts(self, only: Operation | None = None) -> Annotations:
        facts: Annotations = {}
        for operation, choices in self._accepted.items():
            for place, choice in choices.items() if only in (None, operation) else ():
                fact = Fact.REFERENCES if is_reference(choice) else Fact.VALUES
                facts.setdefault(operation.label, {}).setdefault(fact.value, {})[pointer(place)] = choice
        return facts
