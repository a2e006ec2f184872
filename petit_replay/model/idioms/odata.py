"""OData and Azure: an `id` that is a whole path, and long-running operations."""

import json

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom
from petit_replay.model.resources import Role
from petit_replay.text import words

_OPERATORS = {"==": "eq", "!=": "ne", ">=": "ge", "<=": "le"}


class OData(Idiom):
    addresses = (("@odata.id",),)
    keys = (("id", LAST_SEGMENT),)
    job_headers = ("operation-location", "azure-asyncoperation")

    def sort_forms(self, listing: Role, parameter: str) -> tuple[str, str] | None:
        return ("{} asc", "{} desc") if parameter.lower() == "$orderby" else None

    def condition(self, parameter: str, description: str, place: Place, operator: str, value: object) -> str | None:
        text = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else json.dumps(value)
        word, is_used = _OPERATORS[operator], parameter == "$filter" or "odata" in description.lower()
        is_offered = operator == "==" or word in words(description)
        return f"{'/'.join(place)} {word} {text}" if is_used and is_offered else None


IDIOM = OData()
