"""The faults that can be seeded: their names, and the operations to which each applies."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

from petit_replay.errors import OptionError
from petit_replay.model.actions import acted_on, effects_of, fields_set_by
from petit_replay.model.bulk import bulk_write_of
from petit_replay.model.conflicts import maybe_unique
from petit_replay.model.counters import counters_of
from petit_replay.model.fields import stored_by
from petit_replay.model.members import members_of
from petit_replay.model.moves import move_of
from petit_replay.model.patches import is_json_patch, mask_parameter
from petit_replay.model.refusals import declares_refusal_of
from petit_replay.model.reserved import telling_writes
from petit_replay.model.resources import ON_ITEM, UPDATES, Kind, Resource, Role
from petit_replay.model.selection import normal_label
from petit_replay.model.sums import sums_of
from petit_replay.model.ties import ties_of
from petit_replay.openapi.operations import Operation, is_json
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.bounds import Bound
from petit_replay.promises.kit.contracts import Contracts
from petit_replay.spec import Spec
from petit_replay.text import did_you_mean


class FaultKind(StrEnum):
    WRITE_NOT_STORED = "write-not-stored"
    FIELD_DROPPED = "field-dropped"
    UPDATE_IGNORED = "update-ignored"
    UPDATE_ONLY_ECHOED = "update-only-echoed"
    FALSY_IGNORED = "falsy-ignored"
    PATCH_RESETS_FIELDS = "patch-resets-fields"
    WRONG_TARGET = "wrong-target"
    NEIGHBOUR_ALSO_HIT = "neighbour-also-hit"
    NULL_BODY = "null-body"
    STALE_LIST = "stale-list"
    PRECONDITION_IGNORED = "precondition-ignored"
    PARENT_IGNORED = "parent-ignored"
    REFERENCE_IGNORED = "reference-ignored"
    INVARIANT_IGNORED = "invariant-ignored"
    LIMIT_OFF_BY_ONE = "limit-off-by-one"
    REFUSED_BUT_STORED = "refused-but-stored"
    SERVER_ERROR = "500"
    UPDATE_LOSES_IT = "update-loses-it"
    LIST_APPENDED = "list-appended"
    LIST_IGNORES_PARENT = "list-ignores-parent"
    TARGET_ALSO_DELETED = "target-also-deleted"
    DUPLICATE_ACCEPTED = "duplicate-accepted"
    ABSENT_PARENT_ACCEPTED = "absent-parent-accepted"
    FILTER_IGNORED = "filter-ignored"
    SORT_IGNORED = "sort-ignored"
    PAGE_SKIPS_A_ROW = "page-skips-a-row"
    TOTAL_WRONG = "total-wrong"
    ROW_REPEATED = "row-repeated"
    STALE_WRITE_ACCEPTED = "stale-write-accepted"
    KEY_IGNORED = "idempotency-key-ignored"
    CHECKED_TOO_EARLY = "checked-too-early"
    CONCURRENT_UPDATE_LOST = "concurrent-update-lost"
    OWNER_IGNORED = "owner-ignored"
    VALUE_MANGLED = "value-mangled"
    NULL_IGNORED = "null-ignored"
    MASK_IGNORED = "mask-ignored"
    REMOVE_IGNORED = "remove-ignored"
    OLD_NAME_KEPT = "old-name-kept"
    CHILDREN_KEPT = "children-kept"
    REFERRERS_ALSO_DELETED = "referrers-also-deleted"
    LAST_TARGET_SKIPPED = "last-target-skipped"
    READ_ONLY_STORED = "read-only-stored"
    VERSION_KEPT = "version-kept"
    COUNTER_STALE = "counter-stale"
    SUM_STALE = "sum-stale"
    REFERENCE_DANGLES = "reference-dangles"
    PUT_MERGES = "put-merges"
    INVALID_ACCEPTED = "invalid-accepted"
    ROW_DIFFERS = "row-differs"
    OWN_NAME_TAKEN = "own-name-taken"
    WRITER_UNCHECKED = "writer-unchecked"


UNSCORED: dict[FaultKind, Callable[[Role, Resource], object]] = {
    FaultKind.UPDATE_LOSES_IT: lambda role, resource: role.kind in UPDATES,
    FaultKind.LIST_APPENDED: lambda role, resource: role.kind in UPDATES,
    FaultKind.LIST_IGNORES_PARENT: lambda role, resource: role.lists and (resource.parent or role.address.owner),
    FaultKind.TARGET_ALSO_DELETED: lambda role, resource: role.kind is Kind.DELETE and resource.target,
    FaultKind.DUPLICATE_ACCEPTED: lambda role, resource: role.kind in (Kind.CREATE, *UPDATES),
    FaultKind.ABSENT_PARENT_ACCEPTED: lambda role, resource: role.sources and role.kind in (Kind.CREATE, Kind.LIST),
    FaultKind.FILTER_IGNORED: lambda role, resource: role.lists,
    FaultKind.SORT_IGNORED: lambda role, resource: role.lists,
    FaultKind.PAGE_SKIPS_A_ROW: lambda role, resource: role.lists,
    FaultKind.TOTAL_WRONG: lambda role, resource: role.kind in (Kind.LIST, Kind.SEARCH),
    FaultKind.STALE_WRITE_ACCEPTED: lambda role, resource: role.kind in (*UPDATES, Kind.DELETE),
    FaultKind.KEY_IGNORED: lambda role, resource: role.kind is Kind.CREATE,
    FaultKind.CHECKED_TOO_EARLY: lambda role, resource: role.kind in (Kind.CREATE, *UPDATES),
    FaultKind.CONCURRENT_UPDATE_LOST: lambda role, resource: role.kind is Kind.PATCH,
    FaultKind.OWNER_IGNORED: lambda role, resource: role.kind in ON_ITEM or role.root,
    FaultKind.ROW_REPEATED: lambda role, resource: role.lists,
    FaultKind.VALUE_MANGLED: lambda role, resource: role.kind in (Kind.CREATE, *UPDATES),
    FaultKind.NULL_IGNORED: lambda role, resource: role.kind in UPDATES,
    FaultKind.MASK_IGNORED: lambda role, resource: mask_parameter(role),
    FaultKind.REMOVE_IGNORED: lambda role, resource: is_json_patch(role),
    FaultKind.OLD_NAME_KEPT: lambda role, resource: role.kind in UPDATES and role.id_from,
    FaultKind.CHILDREN_KEPT: lambda role, resource: role.kind is Kind.DELETE and resource.owned,
    FaultKind.REFERRERS_ALSO_DELETED: lambda role, resource: role.kind is Kind.DELETE and resource.listed_in,
    FaultKind.READ_ONLY_STORED: lambda role, resource: role.kind in (Kind.CREATE, *UPDATES),
    FaultKind.VERSION_KEPT: lambda role, resource: role.kind in UPDATES,
    FaultKind.COUNTER_STALE: lambda role, resource: role.kind in (Kind.CREATE, Kind.DELETE) and counters_of(resource),
    FaultKind.SUM_STALE: lambda role, resource: role.kind in (Kind.CREATE, *UPDATES, Kind.DELETE) and sums_of(resource),
    FaultKind.REFERENCE_DANGLES: lambda role, resource: ties_of(role),
    FaultKind.PUT_MERGES: lambda role, resource: role.kind is Kind.REPLACE,
    FaultKind.INVALID_ACCEPTED: lambda role, resource: role.kind in UPDATES,
    FaultKind.OWN_NAME_TAKEN: lambda role, resource: role.kind in UPDATES and maybe_unique(role),
    FaultKind.ROW_DIFFERS: lambda role, resource: role.lists,
}
"""Beyond those that `--list-faults` shows, with where each may apply."""


def _unscored_beyond_resources(role: Role) -> list[FaultKind]:
    """For actions, settings, and writes to many things or to one list."""
    bulk, members = bulk_write_of(role), members_of(role)
    is_kept = role.writes and (effects_of(role) or role.address.is_singleton or bulk or members)
    return [
        *([FaultKind.UPDATE_IGNORED, FaultKind.UPDATE_ONLY_ECHOED] if is_kept else []),
        *([FaultKind.UPDATE_IGNORED] if move_of(role) or fields_set_by(role) else []),
        *([FaultKind.NEIGHBOUR_ALSO_HIT] if effects_of(role) else []),
        *([FaultKind.UPDATE_LOSES_IT] if acted_on(role) else []),
        *([FaultKind.WRITER_UNCHECKED] if telling_writes(role) else []),
        *([FaultKind.LAST_TARGET_SKIPPED] if bulk else []),
        *([FaultKind.LIST_APPENDED] if members else []),
    ]


def _further_kinds(role: Role) -> list[FaultKind]:
    resource = role.resource
    own = [kind for kind, applies in UNSCORED.items() if resource and applies(role, resource)]
    return own + _unscored_beyond_resources(role)


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    operation: Operation
    field: str | None = None
    """For `field-dropped`; without it, the mock picks one."""

    def __str__(self) -> str:
        return f"{self.kind}{f'={self.field}' if self.field else ''}:{self.operation.label}"


def droppable_fields(role: Role) -> list[str]:
    """Optional fields come last, and the last is the one that is dropped by default."""
    resource = role.resource
    if not resource or role.kind not in (Kind.CREATE, *UPDATES):
        return []
    names = dict.fromkeys(path[0] for path in stored_by(role, resource, resource.schema))
    plain = [
        name
        for name in names
        if (name,) != role.address.key_at and (name in role.references or not name.lower().endswith("id"))
    ]
    return sorted(
        plain, key=lambda name: (name not in role.sent_fields.required, role.sent_fields.at([name]).type != "boolean")
    )


class Catalogue:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._bounds: list[Bound] = spec.bounds if spec.invariants else []
        self._watched = spec.watched

    def named(self) -> dict[str, str]:
        """The faults to which the document gives names, under `x-faults`."""
        return {name: str(text) for name, text in mapping(self._spec.document.get("x-faults")).items()}

    def applicable(self) -> list[Fault]:
        return [Fault(kind, role.operation) for role in self._spec.model.roles.values() for kind in self._kinds(role)]

    def every(self) -> list[Fault]:
        """With those that are seeded only by name. Some of them change nothing that a client could see."""
        return [
            Fault(kind, role.operation)
            for role in self._spec.model.roles.values()
            for kind in dict.fromkeys([*self._kinds(role), *_further_kinds(role)])
        ]

    def _kinds(self, role: Role) -> list[FaultKind]:
        resource, success = role.resource, role.operation.success
        is_changing = role.kind in (*UPDATES, Kind.WRITE_PART)
        is_writing = is_changing or role.kind in (Kind.CREATE, Kind.DELETE)
        is_link = bool(resource and resource.target)
        has_own_list = bool(resource and resource.role(Kind.LIST) and not resource.embedded_list)
        fields = droppable_fields(role)
        requires = Contracts(role, self._spec.written[role.operation]).requires
        references = [
            name
            for name, each in role.free_references.items()
            if resource and declares_refusal_of(role, resource, name, each)
        ]
        is_watched = is_writing and self._is_watched(resource)
        applies = {
            FaultKind.WRITE_NOT_STORED: role.kind in (Kind.CREATE, Kind.DELETE),
            FaultKind.FIELD_DROPPED: bool(fields),
            FaultKind.UPDATE_IGNORED: is_changing,
            FaultKind.UPDATE_ONLY_ECHOED: is_changing,
            FaultKind.FALSY_IGNORED: role.kind in UPDATES and bool(fields),
            FaultKind.PATCH_RESETS_FIELDS: role.kind is Kind.PATCH,
            FaultKind.WRONG_TARGET: is_changing
            or role.kind is Kind.DELETE
            or (role.kind in (Kind.READ, Kind.READ_PART) and not is_link),
            FaultKind.NEIGHBOUR_ALSO_HIT: is_changing or role.kind is Kind.DELETE,
            FaultKind.NULL_BODY: bool(
                success and success.content and is_json(success.content.media_type) and success.content.schema.type
            ),
            FaultKind.STALE_LIST: is_writing and not role.address.part and has_own_list,
            FaultKind.PRECONDITION_IGNORED: bool(requires),
            FaultKind.PARENT_IGNORED: role.kind in ON_ITEM
            and bool(resource and resource.parent)
            and not is_link
            and role.operation.declares(404),
            FaultKind.REFERENCE_IGNORED: bool(references) and not requires,
            FaultKind.INVARIANT_IGNORED: is_watched,
            FaultKind.LIMIT_OFF_BY_ONE: is_watched and any(bound.is_fed_by(role) for bound in self._bounds),
            FaultKind.REFUSED_BUT_STORED: role.kind in (Kind.CREATE, *UPDATES)
            and (
                is_watched
                or bool(references)
                or (role.kind is Kind.CREATE and bool(resource and resource.client_assigns_id))
            ),
            FaultKind.SERVER_ERROR: True,
        }
        return [kind for kind, does in applies.items() if does]

    def _is_watched(self, resource: Resource | None) -> bool:
        return resource is not None and not self._watched.isdisjoint((resource, resource.parent))

    def parse_all(self, texts: Iterable[str]) -> list[Fault]:
        return [self.parse(text) for text in texts]

    def parse(self, given: str) -> Fault:
        head, colon, place = self.named().get(given, given).partition(":")
        if not colon:
            raise OptionError(
                f"--fault '{given}': expected 'KIND:METHOD /path', 'KIND:operationId' or a name from the document's "
                f"x-faults.{did_you_mean(given, self.named())} `petit-replay mock SPEC --list-faults` lists them."
            )
        name, _, field = head.partition("=")
        name = "-".join(name.lower().replace("_", " ").replace("neighbor", "neighbour").split())
        if name not in list(FaultKind):
            raise OptionError(
                f"--fault '{given}': no such kind.{did_you_mean(name, FaultKind)} The kinds: {', '.join(FaultKind)}."
            )
        roles = {
            key: role
            for role in self._spec.model.roles.values()
            for key in (role.operation.operation_id, role.operation.label)
            if key
        }
        if not (role := roles.get(normal_label(place.strip()))):
            raise OptionError(f"--fault '{given}': no such operation.{did_you_mean(place.strip(), roles)}")
        kind, listed = FaultKind(name), self._kinds(role)
        # These work too, but are not listed, because each is a listed fault by another name.
        synonyms = {
            FaultKind.WRITE_NOT_STORED: FaultKind.UPDATE_ONLY_ECHOED in listed,
            FaultKind.STALE_LIST: role.kind is Kind.LIST,
            FaultKind.FIELD_DROPPED: bool(field) and role.kind in (Kind.CREATE, *UPDATES),
        }
        if kind not in listed and not synonyms.get(kind) and kind not in _further_kinds(role):
            raise OptionError(
                f"--fault '{given}': does not apply to {role.operation.label}. These do: {', '.join(listed)}."
            )
        if field and (kind is not FaultKind.FIELD_DROPPED or field not in role.sent_fields.properties):
            hint = did_you_mean(field, role.sent_fields.properties)
            raise OptionError(f"--fault '{given}': '=' names the body field that field-dropped drops.{hint}")
        return Fault(kind, role.operation, field or None)
