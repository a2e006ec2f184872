"""Request bodies to bytes and back: JSON, forms, multipart and plain text."""

import hashlib
import re
from typing import Any
from urllib.parse import parse_qsl, quote

from petit_replay import naming
from petit_replay.apostl.values import ABSENT
from petit_replay.openapi.images import image, image_type
from petit_replay.openapi.operations import FORM, Content, Parameter, bare_media_type, is_json
from petit_replay.openapi.refs import mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.styles import Pairs, compact_json, encoded_pairs, field_text, from_pairs, joined

_PART = re.compile(rb'(?is)\A(.*?[; ]name=(?:"([^"]*)"|([^;\s]+)).*?\r?\n\r?\n)(.*?)(\r?\n)?\Z')


def is_form(content_type: str) -> bool:
    return bare_media_type(content_type) == FORM or is_multipart(content_type)


def is_multipart(content_type: str) -> bool:
    return bare_media_type(content_type).startswith("multipart/")


def can_encode(content: Content) -> bool:
    return is_json(content.media_type) or is_form(content.media_type) or content.schema.type not in ("object", "array")


def is_file(schema: Schema) -> bool:
    schema = schema.items if schema.type == "array" else schema
    return schema.format == "binary" or schema.has("contentMediaType")


def is_base64(schema: Schema) -> bool:
    return schema.get("contentEncoding") == "base64" or schema.format in ("byte", "base64")


def _image_wanted(name: str, schema: Schema, declared: str) -> str | None:
    """The media type of the image that a part must be. Its name counts only where no type is declared."""
    schema = schema.items if schema.type == "array" else schema
    if not is_file(schema) or is_base64(schema):
        return None
    declared = declared or str(schema.get("contentMediaType", ""))
    is_open = declared in ("", "*/*", "application/octet-stream")
    return image_type("image/*" if is_open and naming.names_an_image(name) else declared)


def encode_body(content: Content, value: Any) -> tuple[str, bytes]:
    """The Content-Type and the bytes."""
    if is_json(content.media_type):
        return content.media_type, compact_json(value).encode(errors="replace")
    if is_multipart(content.media_type):
        return _multipart(content, mapping(value))
    if is_form(content.media_type):
        pairs = [
            pair for name, item in mapping(value).items() for pair in encoded_pairs(form_field(content, name), item)
        ]
        return content.media_type, joined(pairs).encode()
    if (picture := image_type(content.media_type)) and not is_base64(content.schema):
        return picture, image(picture, field_text(value))
    media_type = "application/octet-stream" if "*" in content.media_type else content.media_type
    return media_type, field_text(value).encode(errors="replace")


def form_field(content: Content, name: str) -> Parameter:
    encoding = mapping(content.encoding.get(name))
    schema = content.schema.at([name])
    style = str(encoding.get("style", "form"))
    as_json = schema.type == "object" and not encoding.keys() & {"style", "explode"}
    return Parameter(name, "query", schema, False, style, bool(encoding.get("explode", style == "form")), as_json)


def _multipart(content: Content, fields: dict[str, Any]) -> tuple[str, bytes]:
    from urllib3.fields import RequestField
    from urllib3.filepost import encode_multipart_formdata

    parts = []
    for name, value in fields.items():
        uploads = is_file(content.schema.at([name]))
        allowed = str(mapping(content.encoding.get(name)).get("contentType", ""))
        picture = _image_wanted(name, content.schema.at([name]), allowed)
        declared = picture or allowed.partition(",")[0]
        filename = f"{quote(name, safe='')}.{picture.removeprefix('image/') if picture else 'txt'}"
        for item in value if isinstance(value, list) else [value]:
            implied = "application/octet-stream" if uploads else "application/json" if isinstance(item, dict) else None
            payload = image(picture, field_text(item)) if picture else field_text(item)
            part = RequestField(name, payload, filename=filename if uploads else None)
            part.make_multipart(content_type=declared if re.fullmatch(r"[\w.+-]+/[\w.+-]+", declared) else implied)
            parts.append(part)
    # A boundary made from the content cannot occur in it, and is the same for the same seed.
    boundary = hashlib.sha256(compact_json(fields).encode(errors="replace")).hexdigest()[:32]
    data, _ = encode_multipart_formdata(parts, boundary)
    return f"{bare_media_type(content.media_type)}; boundary={boundary}", data


def form_pairs(content_type: str, data: bytes) -> Pairs:
    if not is_multipart(content_type):
        return parse_qsl(data.decode(errors="replace"), keep_blank_values=True)
    boundary = re.search(r'boundary="?([^";]+)', content_type, re.IGNORECASE)
    parts = data.split(b"--" + boundary[1].encode(errors="replace"))[1:-1] if boundary else []
    found = filter(None, map(_PART.match, parts))
    return [((part[2] or part[3] or b"").decode(errors="replace"), part[4].decode(errors="replace")) for part in found]


def decode_form(content: Content | None, content_type: str, data: bytes) -> dict[str, Any]:
    """The fields of a form, typed as the schema says where there is one."""
    pairs = form_pairs(content_type, data)
    declared = content.schema.properties if content else {}
    fields: dict[str, Any] = {}
    for name, schema in declared.items():
        parameter = (
            Parameter(name, "query", schema) if is_multipart(content_type) or not content else form_field(content, name)
        )
        if (value := from_pairs(parameter, pairs)) is not ABSENT:
            fields[name] = value
    return {name: text for name, text in pairs if name.partition("[")[0] not in declared} | fields
