"""Applying an OpenAPI Overlay (1.0 or 1.1) to a document."""

import copy
from typing import Any

from petit_replay import limits
from petit_replay.errors import DocumentError
from petit_replay.openapi.refs import Node, mapping
from petit_replay.openapi.sizes import Copies
from petit_replay.openapi.source import Download, is_too_deep, read_data
from petit_replay.text import count, did_you_mean

_VERBS = ("update", "copy", "remove")
_FIELDS = ("target", "description", *_VERBS)


def apply_overlay(document: Node, location: str, download: Download) -> list[str]:
    """Change the document in place. Returns a warning for each action that selects nothing, or has a stray field."""
    overlay = mapping(read_data(location, download))
    if not str(overlay.get("overlay", "")).startswith("1") or not isinstance(overlay.get("actions"), list):
        raise DocumentError(f"{location}: not an OpenAPI Overlay: expected 'overlay: 1.0.0' and a list of 'actions'.")
    warnings, copies = [], Copies()
    for number, action in enumerate(overlay["actions"], 1):
        place = f"{location}, action {number}"
        matches = _select(document, mapping(action), "target", place)
        verb = _verb(action, place)
        warnings += [f"{place}: '{name}' is not read.{did_you_mean(name, _FIELDS)}" for name in _strays(action)]
        if not matches:
            warnings.append(f"{place}: the target {action['target']} selects nothing")
        elif verb == "remove":
            _remove(matches, place)
        elif verb:
            value = _source(document, action, place) if verb == "copy" else action["update"]
            copies.count(value, f"{place}: the actions", times=len(matches))
            # All are copied first, since a target may lie inside what is copied.
            for match, own in [(match, copy.deepcopy(value)) for match in matches]:
                _update(match, own, verb, place)
    if is_too_deep(document):
        raise DocumentError(f"{location}: nests the document deeper than the limit of {limits.NESTING}.")
    return warnings


def _strays(action: Node) -> list[str]:
    return [name for name in action if name not in _FIELDS and not name.startswith("x-")]


def _verb(action: Node, place: str) -> str | None:
    """None for an action that `remove: false` has switched off."""
    if action.keys().isdisjoint(_VERBS):
        found = next((f", not '{name}'.{did_you_mean(name.lower(), _VERBS)}" for name in _strays(action)), ".")
        raise DocumentError(f"{place}: expected 'update', 'copy' or 'remove'{found}")
    if not isinstance(action.get("remove", False), bool):
        raise DocumentError(f"{place}: expected 'remove' to be true or false, without quotes.")
    if action.get("remove"):
        return "remove"
    if action.get("copy") is not None and action.get("update") is not None:
        raise DocumentError(f"{place}: 'copy' and 'update' cancel each other. Give each an action of its own.")
    return "copy" if "copy" in action and action.get("update") is None else "update" if "update" in action else None


def _source(document: Node, action: Node, place: str) -> Any:
    matches = _select(document, action, "copy", place)
    if len(matches) != 1:
        raise DocumentError(f"{place}: the copy {action['copy']} selects {count(len(matches), 'value')}; expected one.")
    return matches[0].obj


def _select(document: Node, action: Node, field: str, place: str) -> list[Any]:
    import jsonpath

    if not isinstance(path := action.get(field), str):
        raise DocumentError(f"{place}: expected a '{field}' that is a JSONPath.")
    try:
        matches = {match.parts: match for match in jsonpath.finditer(path, document)}.values()
    except (jsonpath.JSONPathError, RecursionError, ValueError) as error:
        reason = str(getattr(error, "message", None) or error).partition("\n")[0]
        raise DocumentError(f"{place}: the {field} {path} is not a JSONPath: {reason}.") from None
    if any(
        match.parent and isinstance(match.parent.obj, dict) and _key(match) not in match.parent.obj for match in matches
    ):
        raise DocumentError(f"{place}: the {field} {path} selects names, not values.")
    return list(matches)


def _key(match: Any) -> Any:
    """`responses[404]` finds the key "404", but reports it as a number."""
    return str(match.parts[-1]) if isinstance(match.parent.obj, dict) else match.parts[-1]


def _remove(matches: list[Any], place: str) -> None:
    # Later elements go first, so that the positions of the others stay right.
    for match in sorted(
        matches, key=lambda match: [(isinstance(part, str), part) for part in match.parts], reverse=True
    ):
        if match.parent is None:
            raise DocumentError(f"{place}: the whole document cannot be removed.")
        del match.parent.obj[_key(match)]


def _update(match: Any, update: Any, verb: str, place: str) -> None:
    if isinstance(match.obj, list):
        match.obj += update if isinstance(update, list) else [update]
    elif isinstance(match.obj, dict):
        if not isinstance(update, dict):
            raise DocumentError(f"{place}: the target is an object, so '{verb}' must give one too.")
        _merge(match.obj, update)
    else:
        match.parent.obj[_key(match)] = update


def _merge(target: Node, update: Node) -> None:
    for key, value in update.items():
        present = target.get(key)
        if isinstance(present, dict) and isinstance(value, dict):
            _merge(present, value)
        elif isinstance(present, list) and isinstance(value, list):
            present += [item for item in value if item not in present]
        elif value is not None or not isinstance(present, dict | list):  # An empty YAML key changes nothing.
            target[key] = value
