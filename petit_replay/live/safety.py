"""Which operations a run may send, and to what."""

from petit_replay.check.addresses import written_url
from petit_replay.check.call import Call
from petit_replay.check.evidence import Span
from petit_replay.check.ownership import Creation
from petit_replay.spec import naming
from petit_replay.spec.discovery import last_segment
from petit_replay.spec.document import Spec
from petit_replay.spec.model import GONE, Kind, Role
from petit_replay.spec.selection import Selection


def reason_to_skip(role: Role, spec: Spec, selection: Selection) -> str | None:
    operation = role.operation
    if selection.names_exactly(operation):
        return None
    consent = f"name it with --include '{operation.label}' to run it"
    if role.kind is Kind.BULK:
        return f"a bulk write may change data that the run did not create; {consent}"
    if role.kind is Kind.ACTION and not spec.written[operation]:
        return f"an action with no contract may do anything; {consent}"
    if role.kind is Kind.ACTION and operation.method != "POST" and not role.sources:
        return f"it would change something that the run did not create; {consent}"
    if naming.ends_session(last_segment(operation.shape)):
        return f"it may end the run's session; {consent}"
    return None


def is_seen_absent(call: Call, span: Span) -> bool:
    """By a read of the resource or, where there is none, of its whole list."""
    if (url := written_url(call)) and call.spec.role_at("GET", url):
        return span.status(url) in GONE
    resource = call.role.resource
    return (
        resource is not None
        and call.role.key is not None
        and not call.role.key_field
        and Creation(call, resource, span).seen_absent
    )
