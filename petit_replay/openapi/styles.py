"""Parameter values to text and back, in the styles of the OpenAPI specification."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import quote, unquote

from petit_replay.apostl.values import ABSENT, as_text, url_text
from petit_replay.openapi.operations import WHOLE_QUERY, Parameter
from petit_replay.openapi.schema import Schema

Pairs = list[tuple[str, str]]
_SEPARATORS = {"spaceDelimited": " ", "pipeDelimited": "|", "tabDelimited": "\t"}
_NUMBER = re.compile(r"-?[0-9]{1,1000}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def compact_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def field_text(value: Any) -> str:
    return compact_json(value) if isinstance(value, dict | list) else as_text(value)


def _encoded(value: Any) -> str:
    return quote(field_text(value), safe="", errors="replace")


def _pieces(value: Any, explode: bool, text: Callable[[Any], str]) -> list[str]:
    if isinstance(value, dict):
        pairs = [(text(key), text(item)) for key, item in value.items()]
        return [f"{key}={item}" for key, item in pairs] if explode else [piece for pair in pairs for piece in pair]
    return [text(item) for item in value] if isinstance(value, list) else [text(value)]


def path_text(parameter: Parameter, value: Any) -> str:
    """Raises `Unknown` for a value that no path can hold."""
    value = compact_json(value) if parameter.as_json else value
    pieces = _pieces(value, parameter.explode, lambda item: url_text(field_text(item)))
    if parameter.style == "label":
        return "." + ("." if parameter.explode else ",").join(pieces)
    if parameter.style != "matrix":
        return ",".join(pieces) or url_text("")
    if not parameter.explode:
        return f";{_encoded(parameter.name)}={','.join(pieces)}"
    return "".join(
        f";{piece}" if isinstance(value, dict) else f";{_encoded(parameter.name)}={piece}" for piece in pieces
    )


def header_text(parameter: Parameter, value: Any) -> str:
    text = json.dumps(value) if parameter.as_json else ",".join(_pieces(value, parameter.explode, field_text))
    return re.sub(r"[^\x20-\x7e]", lambda match: _encoded(match[0]), text).strip()


def encoded_pairs(parameter: Parameter, value: Any) -> Pairs:
    """The percent-encoded names and values of a query parameter, cookie or form field."""
    name = "" if parameter.style == WHOLE_QUERY else _encoded(parameter.name)
    if parameter.as_json:
        return [(name, _encoded(compact_json(value)))]
    if parameter.style == "deepObject" and isinstance(value, dict):
        return list(_deep_pairs(name, value))
    if parameter.explode and isinstance(value, dict):
        return [(_encoded(key), _encoded(item)) for key, item in value.items()]
    if parameter.explode and isinstance(value, list):
        return [(name, _encoded(item)) for item in value]
    separator = quote(_SEPARATORS.get(parameter.style, ","), safe=",")
    return [(name, separator.join(_pieces(value, False, _encoded)))]


def _deep_pairs(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _deep_pairs(f"{name}%5B{_encoded(key)}%5D", item)
    else:
        yield name, _encoded(value)


def joined(pairs: Pairs, separator: str = "&") -> str:
    return separator.join(f"{name}={value}" if name else value for name, value in pairs)


def typed(text: str, schema: Schema) -> Any:
    """The value that the text stands for. Text that does not fit stays text, for the validator to refuse."""
    if schema.takes_text:
        return text
    kinds = {alternative.type for alternative in schema.alternatives}
    if not kinds.isdisjoint(("integer", "number")) and (number := _NUMBER.fullmatch(text)):
        return float(text) if number[1] or number[2] else int(text)
    if "boolean" in kinds and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if not kinds.isdisjoint(("object", "array")):
        return _json_or_text(text)
    return next((value for value in schema.enum if as_text(value) == text), text)


def _json_or_text(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def _assemble(pieces: list[str], schema: Schema, keyed: bool) -> Any:
    if schema.type == "array":
        return [typed(piece, schema.items) for piece in pieces if piece]
    pairs = [piece.partition("=")[::2] for piece in pieces] if keyed else zip(pieces[::2], pieces[1::2], strict=False)
    return {key: typed(text, schema.properties.get(key, schema.additional)) for key, text in pairs}


def from_text(parameter: Parameter, text: str) -> Any:
    """The value of a path or header parameter."""
    schema, separator = parameter.schema, ","
    decode: Callable[[str], str] = unquote if parameter.location == "path" else str.strip
    if parameter.as_json:
        return _json_or_text(decode(text))
    if parameter.style == "label":
        text, separator = text.removeprefix("."), "." if parameter.explode else ","
    elif parameter.style == "matrix":
        text, separator = text.replace(f";{parameter.name}=", ";").removeprefix(";"), ";" if parameter.explode else ","
    if schema.type in ("array", "object"):
        return _assemble([decode(piece) for piece in text.split(separator)], schema, parameter.explode)
    return typed(decode(text), schema)


def from_pairs(parameter: Parameter, pairs: Pairs) -> Any:
    """The value of a query parameter, cookie or form field among decoded pairs, or ABSENT."""
    schema = parameter.schema
    if parameter.style == WHOLE_QUERY:
        return _whole_query(parameter, pairs)
    texts = [text for name, text in pairs if name == parameter.name]
    if schema.type == "object" and not texts:
        return _spread_object(parameter, pairs) or ABSENT
    if not texts:
        return ABSENT
    if parameter.as_json or (schema.type == "object" and texts[-1].startswith("{")):
        return _json_or_text(texts[-1])
    if schema.type == "array" and (parameter.explode or len(texts) > 1):
        return [typed(text, schema.items) for text in texts]
    if schema.type in ("array", "object"):
        return _assemble(texts[-1].split(_SEPARATORS.get(parameter.style, ",")), schema, keyed=False)
    return typed(texts[-1], schema)


def _whole_query(parameter: Parameter, pairs: Pairs) -> Any:
    """It is one name without a value, unless the client left an `&` or `=` in it unencoded."""
    if not (query := "&".join(f"{name}={text}" if text else name for name, text in pairs)):
        return ABSENT
    return _json_or_text(query) if parameter.as_json else typed(query, parameter.schema)


def _spread_object(parameter: Parameter, pairs: Pairs) -> dict[str, Any]:
    schema = parameter.schema
    if parameter.style != "deepObject":
        fields = schema.properties
        spread = {name: typed(text, fields[name]) for name, text in pairs if name in fields}
        repeated = [name for name in spread if fields[name].type == "array" and not isinstance(spread[name], list)]
        return spread | {name: from_pairs(Parameter(name, "query", fields[name]), pairs) for name in repeated}
    value: dict[str, Any] = {}
    for name, text in pairs:
        keys = re.findall(r"\[([^\]]*)\]", name)[:10] if name.startswith(f"{parameter.name}[") else []
        if keys:
            level = value
            for key in keys[:-1]:
                level = level[key] if isinstance(level.setdefault(key, {}), dict) else {}
            level[keys[-1]] = typed(text, schema.at(keys) if keys[0] in schema.properties else schema.additional)
    return value
