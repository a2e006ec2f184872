"""OData and Azure: an `id` that is a whole path, and long-running operations."""

import json

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.envelopes import Place
from petit_replay.model.idioms import Idiom


class OData(Idiom):
    addresses = (("@odata.id",),)
    keys = (("id", LAST_SEGMENT),)
    job_headers = ("operation-location", "azure-asyncoperation")

    def condition(self, parameter: str, description: str, place: Place, value: object) -> str | None:
        text = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else json.dumps(value)
        return f"{'/'.join(place)} eq {text}" if parameter == "$filter" else None


IDIOM = OData()
