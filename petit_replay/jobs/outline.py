"""`lint --model`: what was understood of a document."""

from collections.abc import Iterator

from petit_replay import naming
from petit_replay.apostl import syntax as ast
from petit_replay.model.discovery import last_segment
from petit_replay.model.envelopes import Place
from petit_replay.model.facts import Fact, Origin, pointer
from petit_replay.model.references import Reference, parameter_key
from petit_replay.model.resources import ON_ITEM, Kind, Resource, Role
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import SAFE_METHODS, Operation
from petit_replay.openapi.schema import EACH
from petit_replay.safety.consent import UNMODELLED, is_setting
from petit_replay.spec import Spec
from petit_replay.text import printable

_STANDINGS = ("stated", "confirmed", "guessed")
Row = tuple[str, str]
"""A heading, and what is said under it."""


def outline(spec: Spec, selection: Selection) -> list[str]:
    lines, selected = [], [role for operation, role in spec.model.roles.items() if selection.selects(operation)]
    for resource in sorted(spec.model.resources, key=lambda each: each.item_shape):
        if roles := [role for role in selected if role.resource is resource]:
            kinds = [kind for kind in Kind if kind in (Kind.CREATE, Kind.LIST, *ON_ITEM)]
            offered = ", ".join(kind for kind in kinds if any(role.kind is kind for role in roles))
            lines.append(f"{resource.item or resource.collection}{f'  [{offered}]' if offered else ''}")
            rows = dict.fromkeys([*_identity(spec, resource), *_references(spec, roles), *_layout(spec, roles)])
            lines += [f"  {heading:<10} {text}" for heading, text in rows]
    unchecked: dict[str, list[str]] = {}
    for operation in filter(selection.selects, spec.operations):
        if reason := _why_unchecked(spec, operation):
            unchecked.setdefault(reason, []).append(operation.label)
    lines += ["", "Writes whose effect no contract checks:"] if unchecked else []
    for reason, labels in unchecked.items():
        lines += [f"  {reason} ({len(labels)})", *(f"    {label}" for label in labels)]
    return list(map(printable, lines))


def _firmest(standings: list[str]) -> str:
    return min(standings, key=_STANDINGS.index, default="guessed")


def _identity(spec: Spec, resource: Resource) -> Iterator[Row]:
    facts, items = spec.facts, [role for role in resource.roles if role.shape == resource.item_shape]

    def standing(place: str) -> str:
        named = ((role, name) for role in items for name, at in role.places.items() if at == place)
        return _firmest([facts.standing(role.operation, Fact.KEYS, name) for role, name in named])

    if resource.target:
        yield "link to", f"{resource.target.collection} (guessed)"
    elif resource.item:
        is_ours = resource.client_assigns_id or any(role.names_its_thing for role in resource.roles)
        chooser = f", chosen by the {'client' if is_ours else 'service'}" if resource.creators else ""
        yield "id", f"{pointer(resource.id_at)} ({standing(resource.item_shape)}){chooser}"
        yield from (("key part", f"{pointer(at)} ({standing(place)})") for place, at in resource.outer_keys.items())
    if resource.parent:
        moved = [role.operation for role in items if role.shape != role.operation.shape]
        said = [facts.standing(operation, Fact.STANDS_FOR) for operation in moved]
        yield "parent", f"{resource.parent.item} ({_firmest(said) if moved else 'by its path'})"


def _references(spec: Spec, roles: list[Role]) -> Iterator[Row]:
    """Once for all of a resource's operations, as firm as any of them has it."""
    found: dict[str, list[str]] = {}
    for role in roles:
        fields: dict[Place, Reference] = {(name,): Reference(each) for name, each in role.references.items()}
        for place, reference in (fields | role.other_references).items():
            found.setdefault(f"{pointer(place)} -> {reference}", []).append(_standing_of_field(spec, role, place))
        for parameter, reference in role.parameter_references.items():
            key = parameter_key(parameter)
            found.setdefault(f"{key} -> {reference}", []).append(
                spec.facts.standing(role.operation, Fact.REFERENCES, key)
            )
    return (("reference", f"{text} ({_firmest(standings)})") for text, standings in found.items())


def _standing_of_field(spec: Spec, role: Role, place: Place) -> str:
    field = place[:-1] if place[-1] == EACH else place
    places = (field, (*field, EACH))
    if any(role.sent_fields.at(each).has(Fact.REFERENCES) for each in places):
        return "stated"
    return _firmest([spec.facts.standing(role.operation, Fact.REFERENCES, pointer(each)) for each in places])


def _layout(spec: Spec, roles: list[Role]) -> Iterator[Row]:
    for role in roles:
        operation = role.operation
        if role.shape != operation.shape and spec.facts.one(operation, Fact.STANDS_FOR):
            standing = spec.facts.standing(operation, Fact.STANDS_FOR)
            yield "really at", f"{operation.label} ({standing})"
        if source := role.id_from:
            where = f"not found; tried {source.detail}" if source.origin is Origin.NOWHERE else source
            yield "id from", f"{where} of {operation.label} ({spec.facts.standing(operation, Fact.ID_FROM)})"


def _why_unchecked(spec: Spec, operation: Operation) -> str | None:
    if not (role := spec.model.roles.get(operation)):
        return None if operation.method in SAFE_METHODS else "It cannot be sent; a warning says why"
    ensures = spec.contracts(operation).ensures if role.writes else []
    # What is said of its siblings, or of another user, does not show whether it did anything.
    own = [each for each in ensures if not each.promise.endswith(("-untouched", "-private")) or role.resource]
    reads_back = any(isinstance(node, ast.Url) for each in own for node in ast.walk(each.formula))
    if not role.writes or reads_back or any(not each.inferred for each in ensures):
        return None
    if role.kind in UNMODELLED:
        return _what_it_is(role)
    if spec.infer == "none":
        return "None is written, and --infer none adds none"
    if spec.infer == "missing" and spec.written[operation]:
        return "Its written contracts have no postcondition; --infer all adds to them"
    if not role.resource or not any(each.operation.method == "GET" for each in role.resource.roles):
        return "No read shows it: the document has no GET for what it writes"
    return "No read is known to show it: no GET has the thing by its id or in a plain list, or its promises are skipped"


def _what_it_is(role: Role) -> str:
    if naming.ends_session(last_segment(role.operation.shape)):
        return "It may end the run's session"
    if is_setting(role):
        return "A setting: it changes something that a run does not create"
    if role.kind is Kind.BULK:
        return "A bulk write: it may change many things at once"
    if role.sources:
        return "An action on a thing: the document does not say what it changes"
    return "An action that belongs to no resource: no read is known to show what it changes"
