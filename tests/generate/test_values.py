import os
import subprocess
import sys
from random import Random

import jsonschema
import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

from petit_replay.generate.patterns import matching
from petit_replay.generate.values import Generator, Style
from petit_replay.openapi.refs import Flaw, References
from petit_replay.openapi.schema import Schemas
from petit_replay.openapi.validation import Direction, is_valid


def schema_of(node):
    return Schemas(References(node)).of(node)


def generated(node, seed=0, style=Style.FULL):
    return Generator(Random(seed)).value(schema_of(node), "", style)


def ranged(kind, low, high, start):
    return st.tuples(start, st.integers(0, 20)).map(lambda pair: {"type": kind, low: pair[0], high: sum(pair)})


leaves = st.one_of(
    ranged("integer", "minimum", "maximum", st.integers(-(10**20), 10**20)),
    ranged("number", "minimum", "maximum", st.integers(-50, 50)),
    ranged("string", "minLength", "maxLength", st.integers(0, 40)),
    st.sampled_from(
        [
            {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 0.01},
            {"type": "integer", "multipleOf": 7, "exclusiveMinimum": 70},
            {"type": ["string", "null"], "pattern": "^[A-Z]{2}-\\d+$", "maxLength": 5},
            {"enum": [1, "a", None]},
            {"const": {"a": 1}},
            {"type": "boolean"},
            *({"type": "string", "format": name} for name in ("date", "uuid", "email", "ipv4", "ipv6")),
        ]
    ),
)
schemas = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(lambda items, size: {"type": "array", "items": items, "minItems": size}, inner, st.integers(0, 3)),
        st.dictionaries(st.sampled_from("abc"), inner).map(
            lambda fields: {
                "type": "object",
                "properties": fields,
                "required": list(fields)[:1],
                "additionalProperties": False,
            }
        ),
        st.lists(inner, min_size=1, max_size=3).map(lambda branches: {"anyOf": branches}),
        st.builds(
            lambda a, b: {"allOf": [{"properties": {"a": a}}, {"properties": {"b": b}, "required": ["a", "b"]}]},
            inner,
            inner,
        ),
    ),
    max_leaves=6,
)


@given(schemas, st.integers(), st.sampled_from(Style))
def test_a_generated_value_matches_its_schema(node, seed, style):
    jsonschema.validate(generated(node, seed, style), node, format_checker=jsonschema.FormatChecker())


@pytest.mark.parametrize(
    ("pattern", "shortest", "longest"),
    [
        (r"^\p{Lu}[\p{L} ]+$", 0, 99),
        (r"^(?<year>\d{4})-\k<year>$", 0, 99),
        (r"^[^/]+/.{3}$", 0, 99),
        (r"^[a-z]+\d*$", 3, 4),
        (r"^\w+$", 150, 160),
        (r"^(?=.*[A-Z])(?=.*\d).{8,}$", 0, 99),
        (r"^[\w-\.]+@([\w-]+\.)+[\w-]{2,4}$", 0, 99),
        (r"^[^\p{C}]\p{Script=Devanagari}$", 0, 99),
        (r"^(a)?\1b$", 0, 99),
        (r"2[0-9]{8}|9[0-9]{8}", 0, 99),
        (r"^[a-z]{1,1000000}$", 0, 20),
    ],
)
def test_a_pattern_is_matched_whole_and_within_its_length(pattern, shortest, longest):
    for seed in range(20):
        text = matching(pattern, shortest, longest, Random(seed))
        assert regex.fullmatch(pattern.replace(r"\k<", r"\g<"), text)
        assert shortest <= len(text) <= longest
        assert text.isprintable()


def test_a_seed_gives_the_same_value_in_every_process():
    code = "from random import Random; from petit_replay.generate.patterns import matching; print(matching(r'[^a]{9}\\W{9}', 0, 99, Random(1)))"
    assert (
        len(
            {
                subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
                for seed in "12"
            }
        )
        == 1
    )


def test_optional_recursion_is_bounded_and_required_recursion_is_refused():
    tree = {
        "properties": {
            "name": {"type": "string"},
            "parent": {"$ref": "#"},
            "children": {"type": "array", "items": {"$ref": "#"}},
        }
    }
    assert generated(tree).keys() == {"name", "children"}
    assert generated(tree | {"required": ["children"]})["children"] == []
    with pytest.raises(Flaw, match="requires itself"):
        generated(tree | {"required": ["parent"]})


def test_assigned_properties_are_never_sent_and_write_only_ones_never_expected():
    inner = {
        "required": ["id", "pin", "n"],
        "properties": {"id": {"readOnly": True}, "n": {"x-gen": True}, "pin": {"writeOnly": True}},
    }
    node = {"properties": {"deep": {"type": "array", "items": {"allOf": [inner, {"required": ["id"]}]}}}}
    [item] = generated(node)["deep"]
    assert item.keys() == {"pin"}
    assert is_valid(schema_of(node), {"deep": [item]}, Direction.REQUEST)
    assert is_valid(schema_of(node), {"deep": [{"id": 1, "n": 1}]}, Direction.RESPONSE)


def test_every_branch_counts_and_nullable_allows_null():
    node = {
        "properties": {"a": {"type": "integer"}, "b": {"type": "integer"}},
        "oneOf": [{"required": ["a"]}, {"required": ["b"]}],
    }
    assert len(generated(node)) == 1
    assert is_valid(schema_of({"nullable": True, "allOf": [{"type": "object"}]}), None, Direction.RESPONSE)


def test_x_regex_wins_over_a_format():
    assert generated({"type": "string", "format": "email", "x-regex": "a@b\\.c"}) == "a@b.c"


@pytest.mark.parametrize(
    "node",
    [
        {"pattern": "((a{999}){999}){999}"},
        {"minLength": 10**9},
        {"type": "array", "minItems": 10**9},
        {"minItems": 9000, "items": {"minLength": 99_000}},
        {"minItems": 9000, "items": {"const": ["a" * 99_000]}},
        {"minItems": 9000, "items": {"required": ["a" * 99_000]}},
    ],
)
def test_expansion_past_a_limit_is_refused(node):
    with pytest.raises(Flaw, match="limit"):
        generated(node)


def test_optional_properties_stop_before_the_limit():
    node = {"properties": {f"p{number}": {"minLength": 99_000} for number in range(200)}}
    assert 0 < len(generated(node)) < 20
