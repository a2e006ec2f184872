"""Turns an OData $filter expression into a test of a row."""

import operator
import re

from shapes import Invalid, instant

TOKEN = re.compile(r"'(?:[^']|'')*'|[(),]|[^\s(),']+|'")
EQUALITIES = {"eq": operator.eq, "ne": operator.ne}
INEQUALITIES = {"gt": operator.gt, "ge": operator.ge, "lt": operator.lt, "le": operator.le}
FUNCTIONS = {"contains": operator.contains, "startswith": str.startswith, "endswith": str.endswith}


def comparable(schema, value):
    return instant(value) if value is not None and schema.get("format") == "date-time" else value


def literal(schema, token):
    if token == "null":
        return None
    if schema.get("format") == "date-time":
        return instant(token)
    if schema["type"] == "integer" and re.fullmatch(r"-?[0-9]+", token):
        return int(token)
    if schema["type"] == "boolean" and token in ("true", "false"):
        return token == "true"
    if schema["type"] == "string" and len(token) > 1 and token.startswith("'"):
        text = token[1:-1].replace("''", "'")
        if text in schema.get("enum", [text]):
            return text
    raise ValueError(f"{token} does not fit the type of the property")


class Parser:
    """Recursive descent; each rule returns a function of a row."""

    def __init__(self, text, properties, sql_nulls):
        self.tokens, self.properties, self.sql_nulls = TOKEN.findall(text), properties, sql_nulls

    def take(self, among=None):
        if not self.tokens:
            raise ValueError("it ends too soon")
        if among is not None and self.tokens[0] not in among:
            raise ValueError(f"{self.tokens[0]} is not expected")
        return self.tokens.pop(0)

    def skip(self, token):
        return self.tokens[:1] == [token] and self.take()

    def whole(self):
        test = self.disjunction()
        if self.tokens:
            raise ValueError(f"{self.tokens[0]} is not expected")
        return test

    def joined(self, word, rule, combine):
        tests = [rule()]
        while self.skip(word):
            tests.append(rule())
        return lambda row: combine(test(row) for test in tests)

    def disjunction(self):
        return self.joined("or", self.conjunction, any)

    def conjunction(self):
        return self.joined("and", self.term, all)

    def term(self):
        if self.skip("not"):
            negated = self.term()
            return lambda row: not negated(row)
        if self.skip("("):
            test = self.disjunction()
            self.take([")"])
            return test
        name = self.take([*FUNCTIONS, *self.properties])
        return self.call(FUNCTIONS[name]) if name in FUNCTIONS else self.comparison(name)

    def call(self, function):
        self.take(["("])
        name = self.take(self.properties)
        self.take([","])
        text = literal(self.properties[name], self.take())
        self.take([")"])
        if not isinstance(text, str):
            raise ValueError("a function needs text")
        return lambda row: function(row[name], text)

    def comparison(self, name):
        schema = self.properties[name]
        operators = EQUALITIES if "enum" in schema else EQUALITIES | INEQUALITIES
        word = self.take(operators)
        wanted = literal(schema, self.take())

        def test(row):
            value = comparable(schema, row[name])
            if value is None and wanted is None:
                return word in ("eq", "ge", "le")
            if value is None or wanted is None:
                return word == "ne" and not (self.sql_nulls and value is None)
            return operators[word](value, wanted)

        return test


def parse(text, properties, sql_nulls=False):
    """With `sql_nulls`, null is not unequal to a value, as in SQL and unlike OData."""
    try:
        return Parser(text, properties, sql_nulls).whole()
    except (ValueError, RecursionError) as error:
        raise Invalid("$filter", f"Invalid filter clause: {error}.") from error
