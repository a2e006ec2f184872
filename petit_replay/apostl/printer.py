"""Syntax tree to text. Parsing the result gives the same tree."""

import json
import re

from petit_replay.apostl import syntax as ast

_PLAIN_FIELD = re.compile(r"[\w$@][\w$@-]*")
_IMPLIES, _OR, _AND, _NOT = range(4)
_BINDING = {"+": 0, "-": 0, "*": 1, "/": 1}
_TIGHTEST = 2


def show(node: ast.Node) -> str:
    match node:
        case ast.Literal(value):
            return json.dumps(value, ensure_ascii=False)
        case ast.Items(items):
            return f"[{', '.join(map(show, items))}]"
        case ast.Name(name):
            return name
        case ast.Url(parts):
            return "GET " + "".join(part if isinstance(part, str) else f"{{{show(part)}}}" for part in parts)
        case ast.Read(part, url, header):
            name = f", {show(ast.Literal(header))}" if part == "response_header" else ""
            return f"{part}({show(url) if url else 'this'}{name})"
        case ast.Previous(term):
            return f"previous({show(term)})"
        case ast.Seen(url):
            return f"seen({show(url)})"
        case ast.Field(base, name):
            return _operand(base) + accessor(name)
        case ast.Index(base, index):
            return f"{_operand(base)}[{show(index)}]"
        case ast.Pick(base, paths):
            return _operand(base) + picker(paths)
        case ast.Arithmetic(left, operator, right):
            return f"{_operand(left, _BINDING[operator])} {operator} {_operand(right, _BINDING[operator] + 1)}"
        case ast.Applied(function, argument):
            return f"{function}({show(argument)})"
        case ast.Sum() | ast.Count():
            function = "sum" if isinstance(node, ast.Sum) else "count"
            return f"{function}({node.variable} in {show(node.collection)} :- {show(node.body)})"
    return _formula(node, _IMPLIES)


def _operand(term: ast.Term, needed: int = _TIGHTEST) -> str:
    is_looser = isinstance(term, ast.Arithmetic) and _BINDING[term.operator] < needed
    return f"({show(term)})" if is_looser else show(term)


def accessor(name: str) -> str:
    """`.name`, or `["name"]` for a name that cannot follow a dot."""
    return f".{name}" if _PLAIN_FIELD.fullmatch(name) else f"[{_key(name)}]"


def picker(paths: tuple[tuple[str, ...], ...]) -> str:
    return f".{{{', '.join('.'.join(map(_key, path)) for path in paths)}}}"


def _key(name: str) -> str:
    return name if _PLAIN_FIELD.fullmatch(name) else show(ast.Literal(name))


def _formula(node: ast.Formula, needed: int) -> str:
    match node:
        case ast.Constant(value):
            return "T" if value else "F"
        case ast.Comparison(left, operator, right):
            text = f"{show(left)} {operator} {show(right)}"
            return f"({text})" if needed > _NOT else text
        case ast.Not(operand):
            return f"!{_formula(operand, _NOT + 1)}"
        case ast.Junction(operator, operands):
            level = _OR if operator == "||" else _AND
            text = f" {operator} ".join(_formula(operand, level + 1) for operand in operands)
        case ast.Implies(premise, conclusion):
            level, text = _IMPLIES, f"{_formula(premise, _OR)} => {_formula(conclusion, _IMPLIES)}"
        case ast.Quantified(quantifier, variable, collection, body):
            level, text = _IMPLIES, f"{quantifier} {variable} in {show(collection)} :- {_formula(body, _IMPLIES)}"
    return f"({text})" if level < needed else text
