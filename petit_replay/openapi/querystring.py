"""A parameter `in: querystring`, as the plain query parameters that paging, filters and formulas understand."""

from dataclasses import replace

from petit_replay.openapi.media import can_encode, form_field
from petit_replay.openapi.operations import FORM, WHOLE_QUERY, Content, Parameter, bare_media_type
from petit_replay.openapi.refs import Flaw, mapping


def query_parameters(whole: Parameter, content: Content | None) -> list[Parameter]:
    if not content:
        raise Flaw(f"the querystring parameter '{whole.name}' needs 'content'")
    whole = replace(whole, location="query", examples=whole.examples + content.examples)
    if bare_media_type(content.media_type) != FORM:
        if not can_encode(content):
            raise Flaw(f"a structured {content.media_type} query cannot be made")
        return [replace(whole, style=WHOLE_QUERY)]
    schema = content.schema
    fields_depend_on_each_other = schema.branches or (schema.required and not whole.required)
    if fields_depend_on_each_other or not schema.properties:
        return [replace(whole, style="form", explode=True)]
    return [
        replace(
            form_field(content, name),
            required=name in schema.required,
            examples=[example[name] for example in whole.suggestions if name in mapping(example)],
        )
        for name in dict.fromkeys([*schema.properties, *schema.required])
    ]
