"""The values of a request's parameters."""

from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.values import ABSENT
from petit_replay.errors import Unavailable
from petit_replay.generate.requests import Arguments, ParameterValues
from petit_replay.generate.values import Generator
from petit_replay.live.recipes import FROM_PATH, Recipe
from petit_replay.live.references import References
from petit_replay.model.confinement import targets_of
from petit_replay.model.envelopes import unwrap, value_at
from petit_replay.model.facts import Origin
from petit_replay.model.instances import Draft, Subjects, fitted
from petit_replay.model.references import Reference
from petit_replay.model.resources import Role
from petit_replay.model.walking import set_in, walk
from petit_replay.openapi.operations import Parameter
from petit_replay.openapi.validation import fits
from petit_replay.spec import Spec
from petit_replay.text import squash

_EVERYBODYS_NAMES = ("id", "name", "key", "slug", "code", "uuid", "pk", "type", "version")


class ArgumentMaker:
    def __init__(self, spec: Spec, generator: Generator, parameters: ParameterValues, references: References) -> None:
        self._spec, self._generator, self._parameters, self._references = spec, generator, parameters, references

    def make(self, role: Role, subjects: Subjects, spread: bool) -> Arguments:
        contracts = self._spec.written[role.operation]
        named = {
            node.name for contract in contracts for node in ast.walk(contract.formula) if isinstance(node, ast.Name)
        }
        arguments = {}
        for parameter in role.operation.parameters:
            if (value := self._naming_value(role, parameter, subjects)) is not ABSENT:
                arguments[parameter] = value
            elif parameter.required or parameter.name in named or (spread and self._may_vary(role, parameter)):
                arguments[parameter] = self._parameters.value(parameter)
        return arguments

    def _naming_value(self, role: Role, parameter: Parameter, subjects: Subjects) -> Any:
        """For a parameter that names a thing, or a part of its key."""
        own = subjects.get(role.resource) if role.resource else None
        if parameter.location == "path":
            source, place = role.sources.get(parameter.name), role.places[parameter.name]
            if source and (instance := subjects.get(source.resource)):
                return instance.fields.get(source.field) if source.field else instance.id
            if texts := [text for each in subjects.values() if (text := each.text_at(place))]:
                return unquote(texts[0])
        elif role.id_from == (Origin.QUERY, parameter.name):
            word = self._generator.scalars.word()
            return own.id if own else word if fits(parameter.schema, word) else self._generator.value(parameter.schema)
        elif parameter in role.filters and own:
            return value_at(own.fields, role.filters[parameter])
        elif (
            not role.writes and parameter.required and (targets := targets_of(role)) and targets.parameter is parameter
        ):
            holds = targets.resource.id_at[:1] if targets.holds_names else ()
            with suppress(Unavailable):
                return [self._references.argument(Reference(targets.resource, holds), subjects, parameter.schema.items)]
        if reference := role.parameter_references.get(parameter):
            try:
                return self._references.argument(reference, subjects, parameter.schema)
            except Unavailable:
                if role.writes:
                    raise
        return ABSENT

    def _may_vary(self, role: Role, parameter: Parameter) -> bool:
        """Only parameters whose legal values the schema really describes; free text may have a syntax of its own."""
        is_described = parameter.schema.enum or parameter.schema.type in ("boolean", "integer")
        is_described = is_described and parameter.name not in role.paging.names
        return bool(
            is_described and not role.writes and parameter.location == "query" and self._generator.random.random() < 0.5
        )


def repeat_path(draft: Draft, recipe: Recipe, overrides: dict[str, Any]) -> None:
    """A field that is named like a parent's parameter, or that the recipe ties to one, gets the same value."""
    role, fields = draft.role, unwrap(draft.body, draft.role.address.sent_at)
    for parameter in role.operation.located("path") if isinstance(fields, dict) and role.writes else ():
        is_parents = parameter.name != role.address.parameter and squash(parameter.name) not in _EVERYBODYS_NAMES
        named = (at for at, _ in walk(fields, 2) if at and squash(at[-1]) == squash(parameter.name))
        places = [at for at in named if is_parents and at not in role.other_references]
        tied = [place for place, choice in recipe.choices.items() if choice == FROM_PATH + parameter.name]
        for place in (*(each for each in places if each[0] not in role.referring), *tied):
            value = fitted(draft.arguments[parameter], role.sent_fields.at(place))
            if (place in tied or place[0] not in overrides) and fits(role.sent_fields.at(place), value):
                set_in(fields, place, value)
