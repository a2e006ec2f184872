"""Which operations a run may send at all."""

from petit_replay.model.actions import stays_inside
from petit_replay.model.confinement import targets_of
from petit_replay.model.members import members_of
from petit_replay.model.resources import Kind, Role
from petit_replay.model.selection import Selection
from petit_replay.model.sessions import lockout_risk
from petit_replay.spec import Spec

UNMODELLED = (Kind.ACTION, Kind.BULK)


def is_setting(role: Role) -> bool:
    return role.address.is_singleton and role.operation.method in ("PUT", "PATCH") and bool(role.sent.properties)


def is_understood(role: Role) -> bool:
    """An action or bulk write that is known to change only the state, or one list, of the thing in its path."""
    return stays_inside(role) or members_of(role) is not None


def reason_to_skip(role: Role, spec: Spec, selection: Selection) -> str | None:
    operation = role.operation
    if selection.names_exactly(operation):
        return None
    by_name = f"name it with --include '{operation.label}' to run it"
    if lockout := lockout_risk(role, selection.signs_in):
        return f"{lockout}; {by_name}"
    if role.kind not in UNMODELLED or is_understood(role):
        return None
    if is_setting(role):
        allowance, risk = "settings", "it changes a setting that the run did not create"
    elif targets_of(role) or (role.kind is Kind.BULK and role.sources):
        if role.kind is Kind.ACTION and spec.written[operation]:
            return None
        allowance, risk = "bulk", "a bulk write may change data that the run did not create"
    elif role.kind is Kind.BULK:
        return f"a bulk write may change data that the run did not create; {by_name}"
    elif not role.sources and not (operation.method == "POST" and (role.references or operation.declares(201))):
        return f"nothing confines it to what the run created; {by_name}"
    elif spec.written[operation]:
        return None
    else:
        allowance, risk = "actions", "an action with no written contract may reach outside"
    return None if selection.allows(allowance) else f"{risk}; give --allow {allowance}, or {by_name}"
