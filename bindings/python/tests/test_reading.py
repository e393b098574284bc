import warnings

import pytest

import knorm
from knorm import ReadingWarning, normalize, normalize_many, parse


@pytest.mark.parametrize(
    ("syntax", "text"),
    [
        ("textbook", "λfx.f(fx)"),
        ("sexpr", "(lambda (f x) (f (f x)))"),
        ("krivine", "λf.λx.(f)(f)x"),
        ("digits", "λλ2(21)"),
    ],
)
def test_each_dialect_is_read(syntax, text):
    assert parse(text, syntax=syntax) == parse("2")
    assert next(normalize_many([text], syntax=syntax)).term == parse("2")
    assert normalize(parse("t t"), syntax=syntax, defs={"t": text}).term == parse("4")
    assert knorm.trace(text, syntax=syntax)[0].term == parse("2")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: parse("λx.xx"), '^term:1:4: `xx`.*`syntax="textbook"`'),
        (lambda: knorm.compare("a", "mul 6 7"), "^right:1:1: .*`prelude=True`"),
        (lambda: knorm.trace("λx.xx"), "^term:"),
        (lambda: knorm.Lam("λx.xx"), "^body:"),
        (lambda: normalize("a", defs="w = λx.xx"), "^defs:1:8:"),
        (lambda: normalize("a", defs={"w": "λx.xx"}), r'^defs\["w"\]:1:4:'),
        (lambda: list(normalize_many(["a", "λx.xx", "λy.yy"])), "^term:1:4:"),
    ],
)
def test_a_likely_misreading_draws_one_warning_at_each_call(call, words):
    for _ in range(2):
        with pytest.warns(ReadingWarning, match=words) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("ignore::knorm.ReadingWarning")
def test_an_answer_has_its_note_and_a_term_draws_none():
    for answer in normalize("λx.xx"), next(normalize_many(["λx.xx"])):
        assert answer.note.startswith("`xx` was read as one name")
        assert answer == normalize(answer.term)
    terms = [parse("λx.xx"), parse("mul 1", syntax="tromp"), "f x"]
    warnings.simplefilter("error", ReadingWarning)
    assert {it.note for it in [*normalize_many(terms), *map(normalize, terms)]} == {None}
    with pytest.raises(ReadingWarning):
        parse("λx.xx")


def test_help_names_no_option_that_python_lacks():
    for text in "(a", "[1]", "a, b":
        with pytest.raises(knorm.ParseError) as caught:
            parse(text)
        assert "--" not in caught.value.message
