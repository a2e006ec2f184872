"""What an update leaves of a record: by a merge, a JSON Patch or an update mask."""

import copy
from typing import Any
from urllib.parse import parse_qsl

import jsonpath

from petit_mock.messages import Order, Refusal
from petit_mock.store import Record
from petit_replay.apostl.functions import FUNCTIONS
from petit_replay.model.patches import mask_parameter, mask_spellings
from petit_replay.openapi.refs import mapping


def merged(old: Any, patch: Any) -> Any:
    """JSON Merge Patch (RFC 7386)."""
    if not isinstance(patch, dict):
        return patch
    base = old if isinstance(old, dict) else {}
    result = base | {name: merged(base.get(name), value) for name, value in patch.items()}
    return {name: value for name, value in result.items() if name not in patch or patch[name] is not None}


def patched(record: Record, steps: list[Any]) -> Record:
    """JSON Patch (RFC 6902)."""
    try:
        result = jsonpath.patch.apply(steps, copy.deepcopy(dict(record)))
    except jsonpath.JSONPatchTestFailure as failure:
        raise Refusal(f"A test of the patch failed: {failure}", 409, 412, 422, 400) from None
    except (jsonpath.JSONPatchError, TypeError, KeyError, AttributeError, ValueError) as error:
        raise Refusal(f"The patch cannot be applied: {error}", 422, 400) from None
    if not isinstance(result, dict):
        raise Refusal("The patch does not leave an object.", 422, 400)
    return result


def within_mask(order: Order, sent: Record) -> Record | None:
    """A merge patch of the fields that the mask names; those that the body lacks are cleared. None with no mask."""
    parameter = mask_parameter(order.role)
    pairs = parse_qsl(order.url.partition("?")[2]) if parameter else []
    if parameter and parameter.location == "body":
        pairs = [(parameter.name, text) for text in FUNCTIONS["parts"](mapping(order.body).get(parameter.name)) if text]
    paths = [path.strip() for name, text in pairs if parameter and name == parameter.name for path in text.split(",")]
    if not paths or "*" in paths:
        return None
    inner = {path.partition(".")[0] for path in paths if "." in path}
    fields = {*order.role.sent_fields.properties, *sent}
    named = {name: sent.get(name) for name in fields if not set(mask_spellings(name)).isdisjoint(paths)}
    return named | {name: sent[name] for name in inner if name in sent}
