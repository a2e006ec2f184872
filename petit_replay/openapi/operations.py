"""An operation, in the same terms for Swagger 2.0, OpenAPI 3.0, 3.1 and 3.2."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from petit_replay import naming
from petit_replay.openapi.refs import Node, mapping
from petit_replay.openapi.schema import Schema
from petit_replay.openapi.templates import plain_path
from petit_replay.openapi.urls import TEMPLATE_NAME, segments, shape

METHODS = ("get", "put", "post", "delete", "options", "head", "patch", "trace", "query")
SAFE_METHODS = frozenset(("GET", "HEAD", "OPTIONS", "TRACE", "QUERY", "SEARCH", "PROPFIND", "REPORT"))
FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"
WHOLE_QUERY = "querystring"
"""The style of a query parameter that has no name in the URL, since it is all that follows the `?`."""


def operation_nodes(item: Node) -> list[tuple[tuple[str, ...], Any]]:
    """The operations of a path item, each with the keys that lead to it. The last key is its method."""
    fixed = [((key,), node) for key, node in item.items() if key.lower() in METHODS]
    additional = mapping(item.get("additionalOperations")).items()
    return [*fixed, *((("additionalOperations", key), node) for key, node in additional)]


def bare_media_type(content_type: str) -> str:
    return content_type.partition(";")[0].strip().lower()


@lru_cache(maxsize=1024)
def is_json(media_type: str) -> bool:
    return bare_media_type(media_type).endswith(("/json", "+json"))


@dataclass(eq=False)
class Parameter:
    name: str
    location: str
    schema: Schema
    required: bool = False
    style: str = "form"
    explode: bool = True
    as_json: bool = False
    examples: list[Any] = field(default_factory=list)
    hinted: list[Any] = field(default_factory=list)
    """Values that another part of the document gives."""
    named_examples: dict[str, Any] = field(default_factory=dict)

    @property
    def stated_values(self) -> list[Any]:
        default = [self.schema.get("default")] if self.schema.has("default") else []
        return [value for value in (*self.examples, *self.schema.examples, *default) if value is not None]

    @property
    def suggestions(self) -> list[Any]:
        """The values that the document itself offers."""
        choices = [value for value in self.schema.enum if value is not None]
        implied = choices if len(choices) == 1 else [{}] if self.needs_no_member else []
        return [*self.stated_values, *implied, *self.hinted]

    @cached_property
    def members(self) -> dict[str, "Parameter"]:
        """The properties of an object that is spread over the query, each under its name in the URL."""
        is_deep = self.style == "deepObject"
        if self.location != "query" or self.as_json or not (is_deep or (self.style == "form" and self.explode)):
            return {}
        return {
            key: Parameter(f"{self.name}[{key}]" if is_deep else key, "query", schema)
            for key, schema in self.schema.properties.items()
        }

    @cached_property
    def paging_members(self) -> list[tuple[str, "Parameter"]]:
        """Each with its part in paging. One such name alone, as `size`, is more likely a filter."""
        parts = [
            (part, member)
            for key, member in self.members.items()
            if (part := naming.paging_part(member.name) or naming.paging_part(key))
        ]
        kinds = {part for part, _ in parts}
        return parts if "size" in kinds and len(kinds) > 1 else []

    @property
    def needs_no_member(self) -> bool:
        """Frameworks mark a paging object as required, though a URL may leave out all that it holds."""
        return bool(self.paging_members) and not self.schema.ever_required


@dataclass(eq=False)
class Content:
    media_type: str
    schema: Schema
    examples: list[Any] = field(default_factory=list)
    encoding: Node = field(default_factory=dict)
    named_examples: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Response:
    description: str
    content: Content | None
    headers: dict[str, Schema]
    links: list[Node]
    contents: list[Content] = field(default_factory=list)
    """Each media type, `content` first."""
    header_examples: dict[str, list[Any]] = field(default_factory=dict)


@dataclass(eq=False)
class Operation:
    method: str
    written_path: str
    """The key in the document's `paths`."""
    node: Node
    operation_id: str = ""
    tags: list[str] = field(default_factory=list)
    parameters: list[Parameter] = field(default_factory=list)
    bodies: list[Content] = field(default_factory=list)
    """The request media types, the one that we send first."""
    body_required: bool = False
    responses: dict[str, Response] = field(default_factory=dict)
    security: list[Node] = field(default_factory=list)
    server: str | None = None
    """Set when the operation or its path names a server of its own."""
    flaw: str | None = None
    expanded_path: str | None = None
    """Set where a parameter of the written path stands for several segments."""

    @property
    def path(self) -> str:
        return self.expanded_path or self._plain_path

    @cached_property
    def _plain_path(self) -> str:
        return plain_path(self.written_path)

    @cached_property
    def label(self) -> str:
        return f"{self.method} {self.written_path}"

    @cached_property
    def shape(self) -> str:
        return shape(self.path)

    @cached_property
    def places(self) -> dict[str, str]:
        """For each path parameter, the shape of the path up to it."""
        return {match[1]: shape(self.path[: match.end()]) for match in TEMPLATE_NAME.finditer(self.path)}

    @cached_property
    def api(self) -> str:
        return self.tags[0] if self.tags else next(iter(segments(self.path)), "/")

    @property
    def body(self) -> Content | None:
        return self.bodies[0] if self.bodies else None

    @cached_property
    def successes(self) -> list[int]:
        return sorted(int(status) for status in self.responses if status.isdecimal() and status.startswith("2"))

    @cached_property
    def success(self) -> Response | None:
        declared = [self.responses.get(str(status)) for status in self.successes] or [self.responses.get("2XX")]
        return next((response for response in declared if response and response.content), declared[0])

    @cached_property
    def accept(self) -> str | None:
        """The JSON media type of its answer, if it is one that must be asked for by name."""
        answer = self.success.content if self.success else None
        is_special = answer and is_json(answer.media_type) and answer.media_type != "application/json"
        return answer.media_type if answer and is_special else None

    def response(self, status: int) -> Response | None:
        found = self.responses
        return found.get(str(status)) or found.get(f"{status // 100}XX") or found.get("default")

    def sentences(self, *statuses: str) -> list[str]:
        """Those of its summary, its description, and the descriptions of these responses."""
        texts = [str(self.node.get(key) or "") for key in ("summary", "description")]
        texts += [self.responses[status].description for status in statuses if status in self.responses]
        return [sentence for text in texts for sentence in re.split(r"\.\s|\n\n", text)]

    def declares(self, status: int) -> bool:
        return str(status) in self.responses

    def located(self, location: str) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.location == location]

    @cached_property
    def query_fields(self) -> list[Parameter]:
        """The query parameters, with each paging object taken apart."""
        return [
            member
            for each in self.located("query")
            for member in (each.members.values() if each.paging_members else [each])
        ]

    @cached_property
    def named(self) -> dict[str, Parameter]:
        """Parameters by name. A path parameter wins over another of the same name."""
        return {parameter.name: parameter for parameter in (*self.parameters, *self.located("path"))}
