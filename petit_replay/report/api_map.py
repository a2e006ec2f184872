"""The map of the API: what became of each resource's create, read, update, delete, list and actions."""

from typing import Any

from petit_replay.report.describe import BEFORE_ANY_STEP
from petit_replay.report.events import OperationTotals
from petit_replay.report.outcome import Outcome
from petit_replay.report.wording import shortfall
from petit_replay.text import count

COLUMNS = ("create", "read", "update", "delete", "list", "actions")


def api_map(outcome: Outcome) -> list[dict[str, Any]]:
    decided = {
        each.owner
        for each in outcome.tally.contracts.values()
        if (each.true or each.partly) and each.clause == "x-ensures"
    }
    harmful = {each.operation for each in outcome.harm if each.is_fault}
    rows: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for totals in outcome.tally.operations.values():
        if totals.operation != BEFORE_ANY_STEP:
            state, reasons = _state(totals, totals.operation in decided, totals.operation in harmful)
            reasons += [f"{each}." for each in totals.partly_checked]
            findings = [at for at, cause in enumerate(outcome.causes) if totals.operation in cause.operations]
            cell = {"operation": totals.operation, "state": state, "reasons": reasons, "findings": findings}
            row = rows.setdefault(totals.resource or f"other: {totals.api}", {name: [] for name in COLUMNS})
            row[totals.kind or "actions"].append(cell)
    ordered = sorted(rows.items(), key=lambda row: not row[0].startswith("/"))
    return [{"resource": name, "cells": cells} for name, cells in ordered]


def _state(totals: OperationTotals, is_checked: bool, is_harmful: bool) -> tuple[str, list[str]]:
    if totals.counts.not_ok or is_harmful:
        own = (
            each.sentence for cause in totals.findings for each in cause.symptoms if each.operation == totals.operation
        )
        return "failed", ["It changed data that the run did not create."] if is_harmful else [next(own, "")]
    if not totals.succeeded:
        return "not reached", [_capitalised(shortfall(totals))]
    steps = count(sum(totals.statuses.values()), "step")
    if totals.verified and is_checked:
        unseen = [f"Not compared: {', '.join(totals.not_compared)}."] if totals.not_compared else []
        return "verified", [f"A lost write would have shown, and no contract was false in {steps}.", *unseen]
    if totals.verified is not None:
        return "not verified", ["It succeeded, but no read would have shown a lost write."]
    if is_checked:
        return "verified", [f"Its answers were checked, and no contract was false in {steps}."]
    return "not verified", ["It succeeded, but no contract was decided on its answer."]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
