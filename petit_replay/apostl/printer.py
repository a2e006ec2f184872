"""Syntax tree to text. Parsing the result gives the same tree."""

import json
import re

from petit_replay.apostl import syntax as ast

_PLAIN_FIELD = re.compile(r"[\w$@][\w$@-]*")
_IMPLIES, _OR, _AND, _NOT = range(4)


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
            return show(base) + accessor(name)
        case ast.Index(base, index):
            return f"{show(base)}[{show(index)}]"
        case ast.Pick(base, paths):
            return show(base) + picker(paths)
    return _formula(node, _IMPLIES)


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
