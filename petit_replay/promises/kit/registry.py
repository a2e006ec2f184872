"""Contracts inferred from the resource model, as ordinary APOSTL. A legal service must never break one."""

from petit_replay.apostl.parser import FormulaError, parse
from petit_replay.apostl.rules import Moment, violations
from petit_replay.model.resources import Role
from petit_replay.promises.kit.contracts import Contract, bound_names
from petit_replay.promises.kit.writes import rules_for


def infer_contracts(role: Role) -> list[Contract]:
    contracts = {}
    names = bound_names(role)
    for clause, purpose, text in rules_for(role):
        try:
            formula = parse(text)
        except FormulaError:
            continue  # A parameter has a name that APOSTL cannot spell.
        if not any(violations(formula, Moment.AFTER_WRITE, names)):
            contracts[clause, text] = Contract(role.operation.label, clause, text, formula, purpose)
    return list(contracts.values())
