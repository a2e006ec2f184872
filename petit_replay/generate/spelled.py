"""Rules for a value that no keyword states, but a name or a description spells out."""

from typing import Any

from petit_replay import naming
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.validation import fits


def described_values(schema: Schema, name: str) -> list[str]:
    """Prose can mislead, so like examples these are sent only after a plain value was refused."""
    description = schema.get("description")
    if schema.type != "string" or schema.enum or not isinstance(description, str) or naming.names_a_host(name):
        return []
    return [value for value in naming.spelled_values(description) if fits(schema, value)]


def has_stock_value(schema: Schema, name: str) -> bool:
    return bool(schema.examples or described_values(schema, name))


def repeat_confirmed(body: Any, schema: Schema) -> None:
    """Give each field such as `password_confirmation` the value of the one that it confirms, at any depth."""
    if isinstance(body, list):
        for item in body:
            repeat_confirmed(item, schema)
    elif isinstance(body, dict):
        for name, value in body.items():
            repeat_confirmed(value, field := schema.at([name]))
            original = naming.confirmed_field(name, body) if isinstance(value, str) else None
            if original and isinstance(body[original], str) and fits(field, body[original]):
                body[name] = body[original]


def keep_one_of_each(body: Any, schema: Schema) -> None:
    """Where a description says that only one of some fields may be given, drop all but the first, at any depth."""
    if isinstance(body, list):
        for item in body:
            keep_one_of_each(item, schema)
    elif isinstance(body, dict):
        for name in list(body):
            keep_one_of_each(body.get(name), field := schema.at([name]))
            group = naming.exclusive_names(str(field.get("description", "")), body)
            for other in list(dict.fromkeys([*group, name]))[1:] if group and name in body else ():
                if other not in schema.ever_required:
                    body.pop(other, None)
