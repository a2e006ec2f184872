"""Text to syntax tree."""

import json
import math
import os
import re
from functools import cache, lru_cache
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from petit_replay import limits
from petit_replay.apostl import syntax as ast
from petit_replay.apostl.functions import FUNCTIONS
from petit_replay.apostl.habits import habit_at
from petit_replay.errors import DocumentError
from petit_replay.text import did_you_mean

_DESCRIPTIONS = {
    "$END": "the end of the formula",
    "NAME": "a name",
    "FIELD": "a field name",
    "NUMBER": "a number",
    "STRING": "a string",
    "METHOD": "GET",
    "URL_START": "a path that starts with /",
    "URL_REST": "more of the URL",
    "FUNCTION": "a name",
    "QUERY": "a name",
    "SUM": "a name",
    "COUNT": "a name",
}
_FUNCTIONS = ("request_body", "response_body", "response_code", "response_header", "previous", "seen")
_CALLED = (*_FUNCTIONS, "request_query", "count", "available", *FUNCTIONS)
_ARITHMETIC = {f"'{sign}'" for sign in "+-*/"}
_VALUE_STARTS = {"a name", "a number", "a string"} | {
    f"'{word}'" for word in (*_FUNCTIONS, "T", "F", "true", "false", "null", "[", "{")
}


class FormulaError(DocumentError):
    """A fault at one place in a formula."""

    def __init__(self, problem: str, offset: int) -> None:
        super().__init__(problem)
        self.offset = offset

    def pointing_at(self, text: str) -> str:
        """The cause, then the formula with a mark under the place."""
        start = max(0, self.offset - 160)
        return f"column {self.offset + 1}: {self}\n    {text[start : start + 240]}\n    {' ' * (self.offset - start)}^"


def one_line(text: str) -> str:
    """A formula wrapped over lines reads as its one-line form."""
    return " ".join(line.strip() for line in text.strip().split("\n") if line.strip())


@lru_cache(maxsize=4096)
def parse(text: str) -> ast.Formula:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS} characters", 0)
    try:
        tree: Any = _parser().parse(text)
    except UnexpectedInput as error:
        raise _explain(error, text) from None
    level: list[ast.Node] = [tree]
    for _ in range(limits.FORMULA_DEPTH):
        level = [child for node in level for child in ast.children(node)]
        if not level:
            formula: ast.Formula = tree
            return formula
    raise FormulaError(f"the formula is nested deeper than the limit of {limits.FORMULA_DEPTH}", 0)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    # Building its tables takes a tenth of a second. They are a pickle, so they are kept only where our bytecode is.
    tables = Path(cache_from_source(__file__)).with_suffix(".tables")
    kept = str(tables) if os.access(tables.parent, os.W_OK) else False
    return Lark(grammar, start="formula", parser="lalr", transformer=_Builder(), maybe_placeholders=False, cache=kept)


def _explain(error: UnexpectedInput, text: str) -> FormulaError:
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    offset = len(text) if at_end else error.pos_in_stream or 0
    if habit := habit_at(text, offset):
        return FormulaError(*habit)
    state = _parser().parse_interactive(text[:offset])
    state.exhaust_lexer()
    expected = {_describe(name) for name in state.accepts()}
    called = re.search(r"\w+\s*$", text[:offset]) if text[offset:].startswith("(") else None
    if called:
        name, known = called[0].strip(), ", ".join(_CALLED)
        return FormulaError(f"expected one of {known}, found '{name}'.{did_you_mean(name, _CALLED)}", called.start())
    if expected >= _VALUE_STARTS:
        expected = expected - _VALUE_STARTS | {"a value such as response_code(...)"}
    if expected >= _ARITHMETIC:
        expected = expected - _ARITHMETIC | {"arithmetic"}
    word = re.match(r"\w+|\S{1,2}", text[offset:])
    found = f"'{word[0]}'" if word else "the end"
    *others, last = sorted(expected)
    return FormulaError(f"expected {', '.join(others)}{' or ' if others else ''}{last}, found {found}", offset)


def _describe(terminal: str) -> str:
    return _DESCRIPTIONS.get(terminal) or f"'{_parser().get_terminal(terminal).pattern.value}'"


def _scalar(token: Token) -> Any:
    text = str(token)
    if text.startswith("'"):
        swapped = {"\\'": "'", '"': '\\"'}
        text = '"' + re.sub(r'\\.|"', lambda match: swapped.get(match[0], match[0]), text[1:-1]) + '"'
    try:
        value = json.loads(text, strict=False)
    except ValueError:
        value = math.inf
    if value in (math.inf, -math.inf):
        raise FormulaError("expected a string or number as JSON writes it", token.start_pos or 0)
    return value


class _Target:
    """What a call is about, and where in the text that stands."""

    def __init__(self, url: ast.Url | None, token: Token) -> None:
        self.url = url
        self.offset = token.start_pos or 0


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    implies = ast.Implies
    negate = ast.Not
    constant = ast.Constant
    truth = ast.Literal
    index = ast.Index
    addition = multiplication = ast.Arithmetic

    def disjunction(self, *operands: ast.Formula) -> ast.Formula:
        return ast.Junction("||", operands)

    def conjunction(self, *operands: ast.Formula) -> ast.Formula:
        return ast.Junction("&&", operands)

    def quantified(self, quantifier: str, *rest: Any) -> ast.Formula:
        body: ast.Formula = rest[-1]
        for variable, collection in reversed(rest[:-1]):
            body = ast.Quantified(quantifier, variable, collection, body)
        return body

    def binding(self, name: Token, collection: ast.Term) -> tuple[str, ast.Term]:
        return str(name), collection

    def quantifier(self, token: Token) -> str:
        return str(token)

    additive = multiplicative = quantifier

    def comparator(self, token: Token) -> Token:
        return token

    def comparison(self, left: ast.Term, operator: Token, right: ast.Term) -> ast.Formula:
        return ast.Comparison(left, str(operator), right, operator.start_pos or 0)

    def applied(self, function: Token, argument: ast.Term) -> ast.Term:
        return ast.Applied(str(function), argument)

    def aggregate(self, function: Token, binding: tuple[str, ast.Term], body: Any) -> ast.Term:
        return ast.Sum(*binding, body) if function == "sum" else ast.Count(*binding, body)

    def boolean(self, token: Token) -> bool:
        return token in ("T", "true")

    def field(self, base: ast.Term, name: Token) -> ast.Term:
        return ast.Field(base, str(name))

    def pick(self, base: ast.Term, *paths: tuple[str, ...]) -> ast.Term:
        return ast.Pick(base, paths)

    def picked(self, *keys: str) -> tuple[str, ...]:
        return keys[: limits.NESTING]

    def key(self, token: Token) -> str:
        return str(_scalar(token) if token.type == "STRING" else token)

    def null(self) -> ast.Term:
        return ast.Literal(None)

    def scalar(self, token: Token) -> ast.Term:
        return ast.Literal(_scalar(token))

    def items(self, *terms: ast.Term) -> ast.Term:
        return ast.Items(terms)

    def name(self, token: Token) -> ast.Term:
        return ast.Name(str(token), token.start_pos or 0)

    def request_body(self, target: _Target) -> ast.Term:
        if target.url:
            raise FormulaError("expected 'this': a GET has no request body", target.offset)
        return ast.Read("request_body", None, offset=target.offset)

    def request_query(self, keyword: Token, this: Token) -> ast.Term:
        return ast.Read("request_query", None, offset=this.start_pos or 0)

    def response_body(self, target: _Target) -> ast.Term:
        return ast.Read("response_body", target.url, offset=target.offset)

    def response_code(self, target: _Target) -> ast.Term:
        return ast.Read("response_code", target.url, offset=target.offset)

    def response_header(self, target: _Target, name: Token) -> ast.Term:
        return ast.Read("response_header", target.url, _scalar(name), target.offset)

    def previous(self, keyword: Token, term: ast.Term) -> ast.Term:
        return ast.Previous(term, keyword.start_pos or 0)

    def seen(self, target: _Target) -> ast.Term:
        if not target.url or sum(part.count("*") for part in target.url.parts if isinstance(part, str)) != 1:
            raise FormulaError("expected a URL with one *", target.offset)
        return ast.Seen(target.url, target.offset)

    def this(self, token: Token) -> _Target:
        return _Target(None, token)

    def get(self, first: Token, *rest: Token | ast.Term) -> _Target:
        if first.type == "METHOD" and first != "GET":
            raise FormulaError(
                f"expected GET: a formula must change nothing, so it cannot {first}", first.start_pos or 0
            )
        parts = rest if first.type == "METHOD" else (first, *rest)
        return _Target(ast.Url(tuple(str(part) if isinstance(part, Token) else part for part in parts)), first)

    def slot(self, term: ast.Term) -> ast.Term:
        return term
