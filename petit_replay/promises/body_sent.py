from collections.abc import Iterator

from petit_replay.model.resources import Role
from petit_replay.openapi.operations import is_json
from petit_replay.promises.kit.phrases import Phrases
from petit_replay.promises.kit.promise import Promise, Rule


class BodySent(Promise):
    name = "body-sent"
    sentence = "An answer with a declared body is not `null` or empty."
    failure = "answered without the body that it declares"
    fault = "null-body"
    order = 10

    def applies(self, role: Role) -> bool:
        return role.operation.method != "HEAD"

    def rules(self, say: Phrases) -> Iterator[Rule]:
        operation = say.role.operation
        for status in operation.successes:
            content = operation.responses[str(status)].content
            is_declared = content and is_json(content.media_type) and content.schema.type
            if content and is_declared and status not in (204, 205) and not content.schema.nullable:
                yield Rule(
                    "the declared body is sent", f"response_code(this) == {status} => response_body(this) != null"
                )


PROMISE = BodySent()
