"""The pieces of an OpenAPI Overlay in YAML. Whatever text goes in stays one value, or one comment."""

import json
from typing import Any

from petit_replay.openapi.operations import Operation, operation_nodes
from petit_replay.spec import Spec
from petit_replay.text import printable

# YAML reads a key of more than 1,024 characters only after a `?`.
_LONGEST_PLAIN_KEY = 1000


def target_of(spec: Spec, operation: Operation) -> str:
    item = spec.document["paths"][operation.written_path]
    field, *method = next(keys for keys, node in operation_nodes(item) if node is operation.node)
    return f"$.paths{_selector(operation.written_path)}.{field}{''.join(map(_selector, method))}"


def _selector(key: str) -> str:
    escaped = json.dumps(key, ensure_ascii=False)[1:-1].replace('\\"', '"').replace("'", "\\'")
    return f"['{escaped}']"


def yaml_text(text: str) -> str:
    if printable(text) == text and "'" not in text:
        return f"'{text}'"
    return printable(json.dumps(text, ensure_ascii=False))  # YAML has no surrogate pairs, but knows these escapes.


def yaml_value(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(yaml_entry(key, item) for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(yaml_value, value)) + "]"
    return yaml_text(value) if isinstance(value, str) else json.dumps(value)


def yaml_entry(key: str, value: Any, separator: str = " ") -> str:
    """In a block, `separator` is a newline and the entry's indentation."""
    name = key if key in ("const", "enum", "format", "pattern", "type") else yaml_text(key)
    return f"{name if len(name) <= _LONGEST_PLAIN_KEY else f'? {name}{separator}'}: {yaml_value(value)}"


def head_lines(title: str) -> list[str]:
    return ["overlay: 1.0.0", "info:", f"  title: {yaml_text(title)}", "  version: 1.0.0", "actions:"]


def action_lines(target: str) -> list[str]:
    return [f"  - target: {yaml_text(target)}", "    update:"]


def part_line(key: str, value: Any) -> str:
    """One entry of an annotation that is an object."""
    indent = " " * 8
    return indent + yaml_entry(key, value, f"\n{indent}")
