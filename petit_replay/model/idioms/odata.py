"""OData and Azure: an `id` that is a whole path, and long-running operations."""

from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.model.idioms import Idiom


class OData(Idiom):
    addresses = (("@odata.id",),)
    keys = (("id", LAST_SEGMENT),)
    job_headers = ("operation-location", "azure-asyncoperation")


IDIOM = OData()
