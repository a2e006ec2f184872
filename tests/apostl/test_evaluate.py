import pytest

from petit_replay import limits
from petit_replay.apostl.evaluate import Compiler, evaluate
from petit_replay.apostl.explain import explain
from petit_replay.apostl.parser import parse
from petit_replay.apostl.prefetch import prefetcher
from petit_replay.apostl.scope import Scope
from petit_replay.apostl.values import PartialList, Unknown


class Bodies:
    def __init__(self, **bodies):
        self.bodies = {f"/{name}": body for name, body in bodies.items()}
        self.asked = []

    def answer(self, url):
        self.asked.append(url)
        if url not in self.bodies:
            raise Unknown(f"GET {url} was not recorded")
        self.body = lambda: self.bodies[url]
        return self

    def code(self):
        return 200


def truth(text, **bodies):
    state = Bodies(**bodies)
    for name in "abu":
        text = text.replace(f"@{name}", f"response_body(GET /{name})")
    result = evaluate(Compiler().formula(parse(text)), Scope(state, state))
    return None if isinstance(result, Unknown) else result


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("@u == 1", None),
        ("!(@u == 1)", None),
        ("@u == 1 && F", False),
        ("@u == 1 && T", None),
        ("@u == 1 || T", True),
        ("@u == 1 || F", None),
        ("@u == 1 => T", True),
        ("F => @u == 1", True),
        ("for x in [1, 2] :- x == 1 && @u == 1", False),
        ("for x in [1, 2] :- x == 1 || @u == 1", None),
        ("exists x in [1, 2] :- x == 2 || @u == 1", True),
        ("for x in [] :- F", True),
        ("exists x in [] :- T", False),
        ("for x in 5 :- T", None),
        ("for x in [1] :- (exists x in [2] :- x == 2) && x == 1", True),
    ],
)
def test_kleene_logic(text, expected):
    assert truth(text) is expected


@pytest.mark.parametrize(
    ("a", "operator", "b", "expected"),
    [
        (1, "==", 1.0, True),
        (True, "==", 1, False),
        ({"x": [True]}, "==", {"x": [1]}, False),
        ({"x": 1, "y": 2}, "==", {"y": 2.0, "x": 1}, True),
        ({"x": None}, "==", {}, False),
        (1234567890123456789012, "==", 1234567890123456789013, False),
        ("1", "==", 1, False),
        (None, "<", 1, False),
        (None, ">=", 1, False),
        ("a", "<", "b", True),
        (1, "in", [True], False),
        (1, "in", [True, 1.0], True),
        ("k", "in", {"k": None}, True),
        ({"x": {"y": 1, "z": 2}}, "contains", {"x": {"y": 1}}, True),
        ({"x": [1]}, "contains", {"x": []}, False),
        ({}, "contains", {"x": None}, False),
        ({"x": [2, 1, 3]}, "keeps", {"x": [1, 2], "y": None, "z": False}, True),
        ({"x": [1]}, "keeps", {"x": []}, False),
        ({"x": True}, "keeps", {"x": False}, False),
        ({}, "keeps", {"x": 1}, False),
        ("2035-01-01T10:00:00.000+01:00", "keeps", "2035-01-01T09:00:00Z", True),
        ("2035-01-04T09:00:00", "keeps", "2035-01-01T09:00:00Z", False),
        ("ada@example.org", "keeps", " Ada@Example.org", True),
        ("7.50", "keeps", 7.5, True),
        ("7", "keeps", "007", False),
        (10**21 + 1, "keeps", 10**21, False),
        ("37406.87", "keeps", "37406.88", False),
        (37406.87, "keeps", 37406.88, False),
        (37406.9, "keeps", 37406.88, False),
        (37406.879, "keeps", 37406.88, True),
        (37406.87890625, "keeps", 37406.88, True),
        (0.10000000149011612, "keeps", 0.1, True),
        (0.100000001, "keeps", 0.1, True),
        (0.1234568, "keeps", 0.123456789, True),
        (0.10000002, "keeps", 0.1, False),
        (16777216, "keeps", 16777216.5, True),
        (16777216.0, "keeps", 16777217, False),
        (16777216.0, "keeps", 16777217.0, False),
        (37406.879, "keeps", "37406.88", False),
        ("37406.879", "keeps", 37406.88, False),
        ("37406.8800", "keeps", "37406.88", True),
        ("0.10", "keeps", 0.1, True),
        ("12345678901234567890.01", "keeps", "12345678901234567890.02", False),
    ],
)
def test_comparisons(a, operator, b, expected):
    assert truth(f"@a {operator} @b", a=a, b=b) is expected


def test_paths():
    body = {"list": [{"k": "text", "drop": 1}], "length": 9, "odd name": 1}
    assert truth('@a.list[0].k.length == 4 && @a.list[-1]["k"] == "text" && @a.length == 9', a=body)
    assert truth("@a.nope.deeper == null && @a.list[5] == null", a=body)
    assert truth("@a.{list.k} == @b", a=body, b={"list": [{"k": "text"}]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("for x in @a :- x < 5", None),
        ("for x in @a :- x < 2", False),
        ("exists x in @a :- x == 2", True),
        ("exists x in @a :- x == 3", None),
        ("@a.length == 2", None),
        ("3 in @a", None),
    ],
)
def test_a_partial_list_leaves_for_unproved_and_exists_unrefuted(text, expected):
    assert truth(text, a=PartialList([1, 2])) is expected


@pytest.mark.parametrize(
    ("value", "asked"),
    [
        ("a/b", "/x/a%2Fb"),
        ("50%", "/x/50%25"),
        ("a?b#c", "/x/a%3Fb%23c"),
        ("..", "/x/%2E%2E"),
        ("{y}) == 1", "/x/%7By%7D%29%20%3D%3D%201"),
        (2.0, "/x/2"),
        ("", "/a"),
        (None, "/a"),
    ],
)
def test_a_value_in_a_url_is_data(value, asked):
    state = Bodies(a=value)
    evaluate(Compiler().formula(parse("response_body(GET /x/{response_body(GET /a)}) == 1")), Scope(state, state))
    assert state.asked[-1] == asked


def test_a_false_formula_shows_its_counterexample_values_and_diff():
    state = Bodies(a=[{"id": "b", "n": 1}], b={"id": "b", "n": 2})
    formula = parse("for x in response_body(GET /a) :- response_body(GET /{x.id}) == x")
    explanation = explain(formula, Compiler(), Scope(state, state))
    assert explanation.values["counterexample x"] == {"id": "b", "n": 1}
    assert explanation.values["response_body(GET /b)"] == {"id": "b", "n": 2}
    assert explanation.differences == [(".n", 2, 1)]


def test_previous_is_fetched_in_every_branch_and_for_every_element():
    state = Bodies(a=["p", "q"])
    formula = parse(
        "F && (for x in response_body(GET /a) :- previous(response_body(GET /{x})) == response_body(GET /later))"
    )
    prefetcher(formula)(Scope(state, state))
    assert state.asked == ["/a", "/p", "/q"]


def test_fan_out_past_the_limits_is_unknown():
    assert truth("for x in @a, y in @a, z in @a :- T", a=list(range(1000))) is None
    state = Bodies(a=list(range(2 * limits.GETS_PER_FORMULA)))
    result = evaluate(
        Compiler().formula(parse("for x in response_body(GET /a) :- response_body(GET /{x}) == 1")), Scope(state, state)
    )
    assert "limit of 5000 GETs" in str(result)
    assert len(state.asked) == limits.GETS_PER_FORMULA


@pytest.mark.parametrize(
    "url", ["http://host/books/7/", "shelves/1/books/7", "/books/7?x=a/b", "/books/7{?projection}", "7", 7, "/b/%37"]
)
def test_the_last_segment_of_a_url_is_its_id(url):
    assert truth("@a.last_segment == 7 && @a.last_segment != 8", a=url) is True


@pytest.mark.parametrize(
    ("text", "a", "expected"),
    [
        ("0.1 + 0.2 == 0.3 && 1 + 2 * 3 - 8 / 4 / 2 == 6", None, True),
        ("@a * 3 == '59.970' && @a * 3 > 59.9 && @a + 0 in [19.99]", "19.99", True),
        ("@a + 1 == @a", 10**40, False),
        ("@a == 0.1 + 0.2", 0.1 + 0.2, False),
        ("@a keeps 0.1 + 0.2", 0.1 + 0.2, True),
        ("@a keeps 0.1 + 0.2", 0.31, False),
        ("@a.stock == @a.stock - 1", {}, None),
        ("@a + 1 == 2", True, None),
        ("1 / @a == 1", 0, None),
        ("0 / @a == 1", 0, None),
        ("@a[@a.length - 1] == 9", [8, 9], True),
        ("sum(@a) == 3.5 && sum([]) == 0", [1, "2.5"], True),
        ("sum(x in @a :- x.p * x.q) == 7.5", [{"p": "1.25", "q": 2}, {"p": 5, "q": 1}], True),
        ("sum(@a) == 3", PartialList([1, 2]), None),
        ("count(x in @a :- x > 1) == 2", [1, 2, 3], True),
        ("count(x in @a :- x > 1) == 1", PartialList([1, 2]), None),
        ("count(x in @a :- @u == 1) == 0", [1], None),
        ("for x in [7] :- count(x in [1] :- @u == 1) == 0 || x == 7", None, True),
        ("@a >= 0 && @a < 7.5 && @a == 7 && !(@a != 7) && @a < '10.00' && '9' < '10'", "7.000", True),
        ("@a == '1.1' || '7' == 7 || 'a7' > 1 || '0.1' > 0.1 || true > '0.5'", "1.10", False),
        ("'10' < lower('9') && number('9') < number('10') && number('9.0') == '9'", None, True),
        ("number(@a) == null && time(@a) == null && !(number(@a) < 1)", "2035-13-01", True),
        ("time('2035-01-01T10:00:00+02:00') < time('2035-01-01T09:00:00Z')", None, True),
        ("time('2035-01-02') - time('2035-01-01t23:59:59.5z') == 0.5", None, True),
        ("pairs(@a) == [[1, 2], [2, 3]] && pairs([1]) == []", [1, 2, 3], True),
        ("@a matches '^\\\\p{Lu}\\\\d+$' && @a matches '1' && !(@a matches '^1')", "É12", True),
        ("@a matches '1'", 1, False),
        ("'a' matches @a", "(", None),
        ("@a matches 'x'", "redacted-1x8", None),
    ],
)
def test_arithmetic_and_patterns(text, a, expected):
    assert truth(text, a=a) is expected


def test_a_pattern_that_backtracks_without_end_stops_the_whole_formula():
    state = Bodies(a=["a" * 60 + "!"] * 1000)
    formula = parse('for x in response_body(GET /a) :- x matches "^(a|aa)+$"')
    assert "longer than the limit" in str(evaluate(Compiler().formula(formula), Scope(state, state)))


def test_a_false_calculation_shows_its_operands_and_result():
    state = Bodies(a=10, b="2.5", p=1)
    formula = parse("9 == response_body(GET /a) - response_body(GET /b) * sum(x in ['p'] :- response_body(GET /{x}))")
    assert list(explain(formula, Compiler(), Scope(state, state)).values.values()) == [7.5, 10, "2.5", 1]


def test_previous_is_fetched_inside_sums_and_behind_an_unknown_operand():
    state = Bodies(a=["p", "q"])
    total = "sum(x in response_body(GET /a) :- previous(response_body(GET /u) - response_body(GET /{x})))"
    prefetcher(parse(f"{total} == response_body(GET /later)"))(Scope(state, state))
    assert state.asked == ["/a", "/u", "/p", "/u", "/q"]
