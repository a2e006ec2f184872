"""Applying an OpenAPI Overlay (1.0) to a document."""

import copy
from typing import Any

from petit_replay.errors import DocumentError
from petit_replay.spec.refs import Node, mapping
from petit_replay.spec.source import Download, read_data


def apply_overlay(document: Node, location: str, download: Download) -> list[str]:
    """Change the document in place. Returns a warning for each action that selects nothing."""
    overlay = mapping(read_data(location, download))
    if not str(overlay.get("overlay", "")).startswith("1") or not isinstance(overlay.get("actions"), list):
        raise DocumentError(f"{location}: not an OpenAPI Overlay: expected 'overlay: 1.0.0' and a list of 'actions'.")
    warnings = []
    for number, action in enumerate(overlay["actions"], 1):
        place = f"{location}, action {number}"
        matches = _select(document, mapping(action).get("target"), place)
        if not matches:
            warnings.append(f"{place}: the target {action['target']} selects nothing")
        if action.get("remove") is True:
            _remove(matches, place)
        elif "update" in action:
            for match in matches:
                _update(match, copy.deepcopy(action["update"]), place)
    return warnings


def _select(document: Node, target: Any, place: str) -> list[Any]:
    import jsonpath

    if not isinstance(target, str):
        raise DocumentError(f"{place}: expected a 'target' that is a JSONPath.")
    try:
        matches = {match.parts: match for match in jsonpath.finditer(target, document)}.values()
    except (jsonpath.JSONPathError, RecursionError, ValueError) as error:
        reason = str(getattr(error, "message", None) or error).partition("\n")[0]
        raise DocumentError(f"{place}: the target {target} is not a JSONPath: {reason}.") from None
    if any(
        match.parent and isinstance(match.parent.obj, dict) and _key(match) not in match.parent.obj for match in matches
    ):
        raise DocumentError(f"{place}: the target {target} selects names, not values.")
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


def _update(match: Any, update: Any, place: str) -> None:
    if isinstance(match.obj, list):
        match.obj += update if isinstance(update, list) else [update]
    elif isinstance(match.obj, dict):
        if not isinstance(update, dict):
            raise DocumentError(f"{place}: the target is an object, so 'update' must be one too.")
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
