"""Warnings about a document: formulas that parse but cannot mean what their author meant."""

from collections.abc import Iterator

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.printer import show
from petit_replay.apostl.rules import SUBTRACTION_HINT
from petit_replay.apostl.values import LAST_SEGMENT
from petit_replay.jobs.lint_facts import fact_warnings
from petit_replay.model.resources import Role
from petit_replay.openapi.schema import Schema
from petit_replay.promises.kit.contracts import OPERATION_CLAUSES, Clause, Contract
from petit_replay.promises.kit.registry import Skips, infer_contracts
from petit_replay.spec import Spec
from petit_replay.text import did_you_mean

_EXTENSIONS = [clause.value for clause in Clause]
_MISSPELLINGS = ("x-require", "x-ensure", "x-invariant")
_TIMES = ("date", "date-time")


def lint(spec: Spec) -> list[str]:
    warnings = [*spec.warnings, *_misplaced_extensions(spec), *fact_warnings(spec)]
    warnings += [f"{operation.label} is skipped: {operation.flaw}" for operation in spec.operations if operation.flaw]
    owned: list[tuple[Contract, Role | None]] = [(invariant, None) for invariant in spec.invariants]
    owned += [
        (contract, spec.model.roles[operation]) for operation, written in spec.written.items() for contract in written
    ]
    for contract, role in owned:
        findings = _Typer(spec, role).findings(contract.formula)
        if findings and role and _was_inferred(contract, role):
            continue
        warnings += [f"{contract.owner}, {contract.clause}: {finding}\n    {contract.text}" for finding in findings]
    return warnings


def _was_inferred(contract: Contract, role: Role) -> bool:
    """What `infer` wrote follows the facts, which may know of fields that no schema has."""
    return any(each.text == contract.text for each in infer_contracts(role, Skips([], [])))


def _misplaced_extensions(spec: Spec) -> Iterator[str]:
    places = [("the document", spec.document, [Clause.INVARIANT])]
    places += [(operation.label, operation.node, list(OPERATION_CLAUSES)) for operation in spec.operations]
    for owner, node, allowed in places:
        for key in node:
            if key in _EXTENSIONS and key not in allowed:
                yield f"{owner}: {key} has no effect here"
            elif key.lower().replace("_", "-") in (*_MISSPELLINGS, *_EXTENSIONS) and key not in _EXTENSIONS:
                yield f"{owner}: {key} is not read.{did_you_mean(key.lower(), _EXTENSIONS)}"


class _Typer:
    """Follows schemas through a formula. None stands for a value about which the document says nothing."""

    def __init__(self, spec: Spec, role: Role | None) -> None:
        self._spec = spec
        self._role = role
        self._found: dict[str, None] = {}

    def findings(self, formula: ast.Formula) -> list[str]:
        self._visit(formula, {})
        return list(self._found)

    def _visit(self, node: ast.Node, variables: dict[str, Schema | None]) -> Schema | None:
        if isinstance(node, ast.Binder):
            collection = self._visit(node.collection, variables)
            self._expect_list(node.collection, collection)
            body = self._visit(node.body, {**variables, node.variable: collection.items if collection else None})
            if isinstance(node, ast.Sum):
                self._expect_number(node.body, body)
            return None
        schemas = [self._visit(child, variables) for child in ast.children(node)]
        first = next(iter(schemas), None)
        match node:
            case ast.Arithmetic(left, _, right):
                self._expect_number(left, first)
                self._expect_number(right, schemas[1])
            case ast.Applied("sum" | "pairs", argument):
                self._expect_list(argument, first)
            case ast.Url():
                role = self._spec.role_at("GET", ast.url_pattern(node))
                if not role:
                    self._found[f"{show(node)} matches no operation"] = None
                return role.response_schema if role else None
            case ast.Read("request_body") if self._role:
                return self._role.request_schema
            case ast.Read("response_body", url):
                return first if url else self._role.response_schema if self._role else None
            case ast.Name(name):
                return variables.get(name)
            case ast.Field(base, name) | ast.Index(base, ast.Literal(str() as name)):
                return self._field(first, name, base)
            case ast.Index(base, index):
                if isinstance(index, ast.Literal) and first and first.properties:
                    self._expect_list(base, first)
                return first.items if first else None
            case ast.Pick(base, paths):
                for path in paths:
                    self._field(first.items if first and first.type == "array" else first, path[0], base)
                return first
            case ast.Previous():
                return first
        return None

    def _expect_number(self, term: ast.Term, schema: Schema | None) -> None:
        if schema and schema.type in ("boolean", "array", "object"):
            self._found[f"{show(term)} is of type {schema.type}, so nothing can be calculated from it"] = None
        elif schema and schema.format in _TIMES:
            self._found[f"{show(term)} is text. To calculate with it, write time(...)"] = None

    def _expect_list(self, term: ast.Term, schema: Schema | None) -> None:
        if (
            not schema
            or not schema.type
            or "array" in schema.types
            or any(each.type == "array" for each in schema.alternatives)
        ):
            return
        self._found[f"{show(term)} is of type {schema.type}, not a list.{_list_hint(term, schema)}"] = None

    def _field(self, schema: Schema | None, name: str, base: ast.Term) -> Schema | None:
        if not schema or name in schema.properties:
            return schema and schema.properties[name]
        is_open = schema.type in ("object", None) and (not schema.properties or schema.get("additionalProperties"))
        is_built_in = (name, schema.type) in (("length", "array"), ("length", "string"), (LAST_SEGMENT, "string"))
        if not is_open and not is_built_in:
            is_subtraction = name.partition("-")[0] in schema.properties
            hint = SUBTRACTION_HINT if is_subtraction else did_you_mean(name, schema.properties)
            hint = _list_hint(base, schema) if name == "length" else hint
            self._found[f"no schema gives {show(base)} a field '{name}'.{hint}"] = None
        return None


def _list_hint(term: ast.Term, schema: Schema) -> str:
    """The rows of a page are one of its fields."""
    lists = [name for name, field in schema.properties.items() if field.type == "array"]
    return f" Write {' or '.join(show(ast.Field(term, name)) for name in lists[:3])}" if lists else ""
