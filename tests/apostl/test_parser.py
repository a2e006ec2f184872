import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from petit_replay.apostl import syntax as ast
from petit_replay.apostl.compare import OPERATORS
from petit_replay.apostl.functions import FUNCTIONS
from petit_replay.apostl.parser import FormulaError, parse
from petit_replay.apostl.printer import show
from petit_replay.apostl.rules import Moment, violations

names = st.sampled_from(
    ["x", "playerNIF", "user-id", "fort", "Tx", "inner", "größe", "sum", "count", "matches", "time"]
).map(ast.Name)
keys = st.sampled_from(["a", "length", "in", "T", "$ref", "0", "sum", "a-1"])
scalars = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=8)
)


def larger_terms(terms):
    slots = st.lists(st.tuples(terms, st.sampled_from(["/b", ".json", "?q=1,2&r="])), max_size=2)
    urls = slots.map(lambda pairs: ast.Url(("/a/", *(part for pair in pairs for part in pair))))
    paths = st.lists(st.lists(keys | st.text(max_size=4), min_size=1, max_size=2).map(tuple), min_size=1, max_size=3)
    return st.one_of(
        st.lists(terms, max_size=3).map(lambda items: ast.Items(tuple(items))),
        st.builds(ast.Read, st.sampled_from(["response_body", "response_code"]), st.none() | urls, st.just("")),
        st.builds(ast.Read, st.just("response_header"), st.none() | urls, st.text(max_size=5)),
        st.builds(ast.Previous, terms),
        st.builds(ast.Field, terms.filter(lambda term: not isinstance(term, ast.Literal)), keys),
        st.builds(ast.Index, terms, terms),
        st.builds(ast.Pick, terms, paths.map(tuple)),
        st.builds(ast.Arithmetic, terms, st.sampled_from("+-*/"), terms),
        st.builds(ast.Applied, st.sampled_from([*FUNCTIONS, "available"]), terms),
        st.builds(ast.Sum, st.sampled_from(["x", "sum"]), terms, terms),
        st.builds(ast.Count, st.just("count"), terms, st.builds(ast.Comparison, terms, st.just("matches"), terms)),
    )


simple = [ast.Read("request_body", None), ast.Read("request_query", None), ast.Seen(ast.Url(("/a/*",)))]
terms = st.recursive(names | scalars.map(ast.Literal) | st.sampled_from(simple), larger_terms, max_leaves=4)
formulas = st.recursive(
    st.builds(ast.Constant, st.booleans()) | st.builds(ast.Comparison, terms, st.sampled_from(list(OPERATORS)), terms),
    lambda inner: st.one_of(
        st.builds(ast.Not, inner),
        st.builds(ast.Implies, inner, inner),
        st.builds(ast.Junction, st.sampled_from(["&&", "||"]), st.lists(inner, min_size=2, max_size=3).map(tuple)),
        st.builds(ast.Quantified, st.sampled_from(["for", "exists"]), st.just("x"), terms, inner),
    ),
    max_leaves=6,
)
TOKENS = """for exists x in :- , ( ) { } [ ] . == <= => && || ! T null 1 -2.5e999 "a" 'b "\\q" GET POST /a /* this
previous seen request_body response_body response_code response_header contains keeps matches sum count + - * / \x00 é"""


@seed(1)
@given(formulas)
def test_print_then_parse_is_the_identity(formula):
    assert repr_of(parse(show(formula))) == repr_of(formula)


def repr_of(formula):
    """Dataclass equality takes `true` for `1`; the printed form does not."""
    return formula, show(formula)


@seed(2)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=14).map(" ".join) | st.text(max_size=30))
def test_any_text_parses_or_is_refused_at_a_place_inside_it(text):
    try:
        assert parse(show(parse(text))) == parse(text)
    except FormulaError as error:
        assert 0 <= error.offset <= len(text)


@seed(3)
@given(formulas, st.data())
def test_a_damaged_formula_never_crashes_the_parser(formula, data):
    text = show(formula)
    place = data.draw(st.integers(0, len(text)))
    damaged = (
        text[:place] + data.draw(st.sampled_from(["", *TOKENS.split()])) + text[place + data.draw(st.integers(0, 3)) :]
    )
    try:
        assert show(parse(damaged))
    except FormulaError as error:
        assert f"column {error.offset + 1}" in error.pointing_at(damaged)


@pytest.mark.parametrize(
    ("text", "same_as"),
    [
        ("!T && F || T => F => T", "(((!T) && F) || T) => (F => T)"),
        ("!x == 1", "!(x == 1)"),
        ("for a in x, b in a.y :- b == 1 && T", "for a in x :- (for b in a.y :- (b == 1 && T))"),
        ("response_code(/a/{x}) == {y}", "response_code(GET /a/{x}) == y"),
        ("x == 'it\\'s \"so\"'", 'x == "it\'s \\"so\\""'),
        ("true", "T"),
        ("a - b - c * d / e == 1", "((a - b) - ((c * d) / e)) == 1"),
        ("{a}-1 == a -1", "a - 1 == a - 1"),
        ("((a + 1)) * 2 > 3 && (T)", "((a + 1) * 2 > 3) && T"),
        ("count(x in a :- T) == sum (a)", "count(x in a :- (T)) == sum(a)"),
    ],
)
def test_precedence_and_other_spellings(text, same_as):
    assert parse(text) == parse(same_as)


@pytest.mark.parametrize(
    ("text", "column", "phrase"),
    [
        ("response_code(GET /a) = 200", 23, "'=='"),
        ("len(response_body(GET /a)) > 0", 1, "write 'x.length'"),
        ("1 == 1 and 2 == 2", 8, "write '&&'"),
        ("True", 1, "write 'true'"),
        ("1 not in [2]", 3, "write '!(x in list)'"),
        ("not (1 == 2)", 1, "write '!(...)'"),
        ("response_code(GET /a == 200", 22, "')'"),
        ("response_code(GET /a)", 22, "found the end"),
        ("response_code(POST /a) == 200", 15, "expected GET"),
        ("respons_code(GET /a) == 200", 1, "Did you mean 'response_code'?"),
        ("request_body(GET /a) == 1", 14, "expected 'this'"),
        ("!" * 100 + "T", 1, "limit of 64"),
        ("T && " * 5000 + "T", 1, "limit of 20000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_gives_the_column_and_what_was_expected(text, column, phrase):
    with pytest.raises(FormulaError) as raised:
        parse(text)
    assert raised.value.offset + 1 == column
    assert phrase in str(raised.value)


@pytest.mark.parametrize(
    ("text", "moment", "phrase"),
    [
        ("previous(response_code(GET /a)) == 1", Moment.BEFORE, "previous"),
        ("response_body(this) == 1", Moment.BEFORE, "no response yet"),
        ("request_body(this) == 1", Moment.ALWAYS, "'this'"),
        ("response_code(GET /a/{idd}) == 1", Moment.AFTER_WRITE, "Did you mean 'id'?"),
        ("(for x in [1] :- T) && x == 1", Moment.AFTER_WRITE, "'x' is unbound"),
        ("id-1 == 1", Moment.AFTER_WRITE, "spaces around the minus"),
        ("sum(x in [1] :- x) == x", Moment.AFTER_WRITE, "'x' is unbound"),
        ('id matches "("', Moment.BEFORE, "not a regular expression"),
        ('id matches "((a{999}){999}){999}"', Moment.BEFORE, "repeats pass the limit"),
        ("for x in seen(GET /a/*) :- T", Moment.AFTER_READ, "seen"),
    ],
)
def test_load_rules(text, moment, phrase):
    [error] = violations(parse(text), moment, {"id"})
    assert phrase in str(error)


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("user-id", ast.Name("user-id")),
        ("a.b-1", ast.Field(ast.Name("a"), "b-1")),
        ("[1, -1]", ast.Items((ast.Literal(1), ast.Literal(-1)))),
        ("sum.count", ast.Field(ast.Name("sum"), "count")),
        ("count[matches]", ast.Index(ast.Name("count"), ast.Name("matches"))),
        ("seen(/a/{number}/*/b-1+2)", ast.Seen(ast.Url(("/a/", ast.Name("number"), "/*/b-1+2")))),
    ],
)
def test_signs_and_words_of_arithmetic_still_belong_to_names_and_urls(text, term):
    assert parse(f"{text} in {text}") == ast.Comparison(term, "in", term)
