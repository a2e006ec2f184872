"""Inferred contracts as an OpenAPI Overlay."""

import json
from typing import Any

from petit_replay.model.selection import Selection
from petit_replay.openapi.operations import Operation, operation_nodes
from petit_replay.openapi.refs import mapping
from petit_replay.promises.kit.contracts import OPERATION_CLAUSES, Contract
from petit_replay.spec import Spec
from petit_replay.text import printable


def inferred_by_operation(spec: Spec, selection: Selection) -> dict[Operation, list[Contract]]:
    found = {
        operation: [contract for contract in spec.contracts(operation).all if contract.inferred]
        for operation in spec.model.roles
        if selection.selects(operation)
    }
    return {operation: contracts for operation, contracts in found.items() if contracts}


def _target(spec: Spec, operation: Operation) -> str:
    item = spec.document["paths"][operation.written_path]
    field, *method = next(keys for keys, node in operation_nodes(item) if node is operation.node)
    return f"$.paths{_selector(operation.written_path)}.{field}{''.join(map(_selector, method))}"


def _selector(key: str) -> str:
    escaped = json.dumps(key, ensure_ascii=False)[1:-1].replace('\\"', '"').replace("'", "\\'")
    return f"['{escaped}']"


def _head(spec: Spec) -> dict[str, Any]:
    title = mapping(spec.document.get("info")).get("title") or "an API"
    return {"overlay": "1.0.0", "info": {"title": f"Contracts for {title}", "version": "1.0.0"}}


def overlay_json(spec: Spec, inferred: dict[Operation, list[Contract]]) -> str:
    actions = []
    for operation, contracts in inferred.items():
        update: dict[str, list[str]] = {}
        for contract in contracts:
            update.setdefault(contract.clause, []).append(contract.text)
        names = ", ".join(dict.fromkeys(contract.promise for contract in contracts))
        actions.append({"target": _target(spec, operation), "description": f"Promises: {names}", "update": update})
    return json.dumps({**_head(spec), "actions": actions or [_NO_CHANGE]}, indent=2) + "\n"


# The Overlay specification asks for at least one action.
_NO_CHANGE = {"target": "$", "update": {}}


def _yaml_text(text: str) -> str:
    if printable(text) == text and "'" not in text:
        return f"'{text}'"
    return printable(json.dumps(text, ensure_ascii=False))  # YAML has no surrogate pairs, but knows these escapes.


def overlay_yaml(spec: Spec, inferred: dict[Operation, list[Contract]]) -> str:
    """Written line by line, because the comments that say what each formula means are the point."""
    title = _head(spec)["info"]["title"]
    lines = ["overlay: 1.0.0", "info:", f"  title: {_yaml_text(title)}", "  version: 1.0.0", "actions:"]
    for operation, contracts in inferred.items():
        lines += [f"  - target: {_yaml_text(_target(spec, operation))}", "    update:"]
        for clause in OPERATION_CLAUSES:
            under = [contract for contract in contracts if contract.clause is clause]
            lines += [f"      {clause}:"] if under else []
            for position, contract in enumerate(under):
                if not position or under[position - 1].purpose != contract.purpose:
                    lines.append(f"        # {contract.promise}: {contract.purpose}")
                lines.append(f"        - {_yaml_text(contract.text)}")
    return "\n".join(lines if inferred else [*lines, f"  - {json.dumps(_NO_CHANGE)}"]) + "\n"
