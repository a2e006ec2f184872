"""Builds OpenAPI 3.0 schemas, and holds values to them."""

import re
from datetime import UTC, date, datetime

TYPES = {"string": str, "integer": int, "boolean": bool, "array": list, "object": dict}
DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
DATE_TIME = DATE + r"T[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?(Z|[+-][0-9]{2}:[0-5][0-9])"


class Invalid(Exception):
    """A value breaks a rule. `field` is the top-level member or the parameter at fault, if there is one."""

    def __init__(self, field, message):
        super().__init__(message)
        self.field, self.message = field, message


def typed(kind, description, keywords):
    return {"type": kind, **({"description": description} if description else {}), **keywords}


def string(description=None, **keywords):
    return typed("string", description, keywords)


def integer(description=None, **keywords):
    return typed("integer", description, keywords)


def boolean(description=None, **keywords):
    return typed("boolean", description, keywords)


def array(items, description=None, **keywords):
    return typed("array", description, {"items": items, **keywords})


def record(properties, required=(), description=None, **keywords):
    if required:
        keywords["required"] = list(required)
    return typed("object", description, {"properties": properties, **keywords})


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def partial(schema):
    """The same object with nothing required and no defaults, as the body of a PATCH."""
    properties = {
        name: {keyword: value for keyword, value in member.items() if keyword != "default"}
        for name, member in schema["properties"].items()
    }
    return {keyword: value for keyword, value in schema.items() if keyword != "required"} | {"properties": properties}


def parameter(name, schema, description, place="query", **keywords):
    return {"name": name, "in": place, "description": description, "schema": schema, **keywords}


def instant(text):
    """The moment that an RFC 3339 text names, in UTC."""
    if not re.fullmatch(DATE_TIME, text.upper()):
        raise ValueError(f"{text} is not a date and time")
    try:
        return datetime.fromisoformat(text.upper()).astimezone(UTC)
    except OverflowError as error:
        raise ValueError(f"{text} is out of range") from error


def has_format(text, name):
    try:
        if name == "date":
            return bool(re.fullmatch(DATE, text) and date.fromisoformat(text))
        return name != "date-time" or bool(instant(text))
    except ValueError:
        return False


def objection(schema, value):
    """What is wrong with the value itself, leaving its members aside."""
    if value is None:
        return None if schema.get("nullable") else "This field may not be null."
    if type(value) is not TYPES[schema["type"]]:
        return f"A valid {schema['type']} is required."
    if value not in schema.get("enum", [value]):
        return f'"{value}" is not a valid choice.'
    if isinstance(value, int) and not schema.get("minimum", value) <= value <= schema.get("maximum", value):
        return "This value is out of range."
    if isinstance(value, str):
        if not schema.get("minLength", 0) <= len(value) <= schema.get("maxLength", len(value)):
            return "This value is too short or too long."
        if not has_format(value, schema.get("format")):
            return f"A valid {schema['format']} is required."
    if isinstance(value, list):
        if not schema.get("minItems", 0) <= len(value) <= schema.get("maxItems", len(value)):
            return "This list is too short or too long."
        if schema.get("uniqueItems") and len(set(map(repr, value))) < len(value):
            return "This list has duplicates."
    return None


def accept(schema, value, components, field=None):
    """A copy of the value with defaults filled in, and without read-only or unknown members. Raises Invalid."""
    if "$ref" in schema:
        schema = components[schema["$ref"].rpartition("/")[2]]
    if message := objection(schema, value):
        raise Invalid(field, message)
    if isinstance(value, list):
        return [accept(schema["items"], item, components, field) for item in value]
    if not isinstance(value, dict):
        return value
    unknown = sorted(value.keys() - schema["properties"].keys())
    if unknown and schema.get("additionalProperties") is False:
        raise Invalid(field or unknown[0], f"The property '{unknown[0]}' does not exist on this type.")
    accepted = {}
    for name, member in schema["properties"].items():
        if member.get("readOnly"):
            continue
        if name in value or "default" in member:
            accepted[name] = accept(member, value.get(name, member.get("default")), components, field or name)
        elif name in schema.get("required", ()):
            raise Invalid(field or name, "This field is required.")
    return accepted
