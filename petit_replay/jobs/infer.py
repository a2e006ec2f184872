"""Inferred contracts, and the facts that they follow from, as an OpenAPI Overlay."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from petit_replay.jobs.surveyed import Finding
from petit_replay.model.facts import Fact, Origin, joined
from petit_replay.model.resources import Kind
from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import Operation
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.contracts import OPERATION_CLAUSES, Contract
from petit_replay.report.overlays import action_lines, head_lines, part_line, target_of, yaml_text, yaml_value
from petit_replay.safety.consent import is_understood
from petit_replay.spec import Spec
from petit_replay.text import printable

Inferred = dict[Operation, list[Contract]]
_MEANINGS = {
    Fact.STANDS_FOR: "its place among the resources",
    Fact.KEYS: "where the thing shows what its path calls it by",
    Fact.ID_FROM: "where the id is found afterwards",
    Fact.SENT_AT: "where the thing lies in the request",
    Fact.SHOWN_AT: "where the thing, or the list, lies in the answer",
    Fact.READ_BACK: "where a read shows each sent field; false for nowhere",
    Fact.REFERENCES: "what each value names",
    Fact.FILTERED_BY: "the list shows a thing only when asked with these of its values",
    Fact.LISTED_IN: "the list in its parent that shows what this creates",
    Fact.VALUES: "what the service accepts; false leaves the field out",
}
_GUESS = "a guess, which no answer confirmed"
# The Overlay specification asks for at least one action.
_NO_CHANGE = {"target": "$", "update": {}}


def inferred_by_operation(spec: Spec, selection: Selection) -> Inferred:
    """Written down, a contract on an action would count as consent to run it."""
    found = {
        operation: [contract for contract in spec.contracts(operation).all if contract.inferred]
        for operation, role in spec.model.roles.items()
        if selection.selects(operation)
        and (role.kind is not Kind.ACTION or is_understood(role) or spec.written[operation])
    }
    return {operation: contracts for operation, contracts in found.items() if contracts}


def _title(spec: Spec) -> str:
    return f"Contracts for {mapping(spec.document.get('info')).get('title') or 'an API'}"


def _by_operation(
    spec: Spec, inferred: Inferred, findings: Sequence[Finding]
) -> Iterator[tuple[Operation, list[Finding], list[Contract]]]:
    for operation in spec.model.roles:
        own = [each for each in findings if each.operation is operation]
        if own or operation in inferred:
            yield operation, own, inferred.get(operation, [])


def overlay_json(spec: Spec, inferred: Inferred, findings: Sequence[Finding] = ()) -> str:
    actions = []
    for operation, own, contracts in _by_operation(spec, inferred, findings):
        update: dict[str, Any] = joined(*(each.annotations for each in own)).get(operation.label, {})
        for contract in contracts:
            update.setdefault(contract.clause, []).append(contract.text)
        notes = {
            "Promises": dict.fromkeys(contract.promise for contract in contracts),
            "Guesses": [f"{each.fact} {each.part or ''}".rstrip() for each in own if each.is_guess],
        }
        description = ". ".join(f"{title}: {', '.join(names)}" for title, names in notes.items() if names)
        actions.append({"target": target_of(spec, operation), "description": description or "Facts", "update": update})
    head = {"overlay": "1.0.0", "info": {"title": _title(spec), "version": "1.0.0"}}
    return json.dumps({**head, "actions": actions or [_NO_CHANGE]}, indent=2) + "\n"


def overlay_yaml(spec: Spec, inferred: Inferred, findings: Sequence[Finding] = ()) -> str:
    """Written line by line, because the comments that say what each formula means are the point."""
    lines = []
    for operation, own, contracts in _by_operation(spec, inferred, findings):
        lines += [*action_lines(target_of(spec, operation)), *_fact_lines(own), *_contract_lines(contracts)]
    return "\n".join(head_lines(_title(spec)) + (lines or [f"  - {json.dumps(_NO_CHANGE)}"])) + "\n"


def _fact_lines(findings: list[Finding]) -> Iterator[str]:
    for position, each in enumerate(findings):
        remark = f"  # {_GUESS}" if each.is_guess else ""
        if not position or findings[position - 1].fact is not each.fact:
            is_open = each.fact is Fact.ID_FROM and str(each.value).startswith(Origin.NOWHERE)
            yield f"      # {_MEANINGS[each.fact]}{': none was found, so say it here' if is_open else ''}"
            yield f"      {each.fact}:" + (f" {yaml_value(each.value)}{remark}" if each.part is None else "")
        if each.part is not None:
            yield part_line(each.part, each.value) + remark


def _contract_lines(contracts: list[Contract]) -> Iterator[str]:
    for clause in OPERATION_CLAUSES:
        under = [contract for contract in contracts if contract.clause is clause]
        yield from [f"      {clause}:"] if under else []
        for position, contract in enumerate(under):
            if not position or under[position - 1].purpose != contract.purpose:
                yield f"        # {contract.promise}: {printable(contract.purpose)}"
            yield f"        - {yaml_text(contract.text)}"
