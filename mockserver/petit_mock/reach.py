"""Whether a fault is there to be found, as far as the document shows, whatever a run happens to send."""

from collections.abc import Callable

from petit_mock.faults import Fault, FaultKind
from petit_mock.owners import private_resource
from petit_replay.model.actions import effects_of
from petit_replay.model.conflicts import idempotency_key, version_of
from petit_replay.model.filtering import filters_of
from petit_replay.model.resources import Model, Role
from petit_replay.model.sorting import sorts_of
from petit_replay.model.totals import count_place, total_of


def _is_paged(role: Role) -> bool:
    return bool(role.paging.offset or role.paging.number or role.paging.cursor)


_NEEDS: dict[FaultKind, Callable[[Role], object]] = {
    FaultKind.FILTER_IGNORED: filters_of,
    FaultKind.SORT_IGNORED: sorts_of,
    FaultKind.PAGE_SKIPS_A_ROW: _is_paged,
    FaultKind.TOTAL_WRONG: lambda role: count_place(role) is not None or (role.lists and total_of(role)),
    FaultKind.STALE_WRITE_ACCEPTED: version_of,
    FaultKind.KEY_IGNORED: idempotency_key,
    FaultKind.CONCURRENT_UPDATE_LOST: lambda role: len(role.sent_fields.properties) > 1,
    FaultKind.OWNER_IGNORED: lambda role: (
        any(role.operation.security) and (made := private_resource(role)) and made.creators
    ),
}
"""Each of these is there exactly where the operation has what it needs."""
_ALWAYS = (
    FaultKind.ROW_REPEATED,
    FaultKind.LIST_IGNORES_PARENT,
    FaultKind.MASK_IGNORED,
    FaultKind.REMOVE_IGNORED,
    FaultKind.LAST_TARGET_SKIPPED,
)


def is_there(fault: Fault, model: Model) -> bool | None:
    """None where only a run can tell."""
    role = model.roles[fault.operation]
    if fault.kind in _NEEDS and not _NEEDS[fault.kind](role):
        return False
    if role.lists and not (role.resource and role.resource.creators):
        return None  # Its rows are the document's examples, which may be too few.
    is_about_an_action = fault.kind is FaultKind.UPDATE_IGNORED and effects_of(role)
    return True if fault.kind in _NEEDS or fault.kind in _ALWAYS or is_about_an_action else None
