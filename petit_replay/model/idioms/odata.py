"""OData and Azure: an `id` that is a whole path, and long-running operations."""

import json

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom
from petit_replay.model.resources import Role


class OData(Idiom):
    addresses = (("@odata.id",),)
    keys = (("id", LAST_SEGMENT),)
    job_headers = ("operation-location", "azure-asyncoperation")

    def sort_forms(self, listing: Role, parameter: str) -> tuple[str, str] | None:
        return ("{} asc", "{} desc") if parameter.lower() == "$orderby" else None

    def condition(self, parameter: str, description: str, place: Place, value: object) -> str | None:
        text = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else json.dumps(value)
        return f"{'/'.join(place)} eq {text}" if parameter == "$filter" else None


IDIOM = OData()
