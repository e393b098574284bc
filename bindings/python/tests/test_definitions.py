from types import MappingProxyType

import pytest

import knorm
from knorm import Var, compare, normalize, normalize_many, parse


@pytest.mark.filterwarnings("ignore::knorm.ReadingWarning")
def test_the_prelude_is_taken_wherever_defs_is():
    product = parse("mul 6 7", prelude=True)
    assert product.free_names == set() and parse("mul 6 7").free_names == {"mul"}
    assert normalize("sq 3", defs=r"sq = \n. mul n n", prelude=True).term == parse("9")
    assert compare("add 2 2", "4", prelude=True)
    answers = normalize_many(["mul 6 7", parse("mul 6 7"), product], prelude=True)
    assert [it.term for it in answers] == [parse("42")] * 3
    assert parse(r"p 2 (\t f. t)").to("folded", defs={"yes": r"\t f. t"}) == "p 2 yes"
    with pytest.raises(knorm.ParseError, match="^defs:1:6:"):
        normalize_many([], defs="a = (", prelude=True)


def test_a_mapping_applies_to_texts_and_to_terms():
    defs = {"k": parse(r"\x y. x"), "a": "k -- a comment\n(k\r\nz)", "b": parse(r"\x. a x")}
    expected = parse(r"\x y. z")
    for term in "b", parse("b"), knorm.Lam(knorm.App("b", Var(0))):
        assert normalize(term, defs=MappingProxyType(defs)).term == expected
        assert next(normalize_many([term], defs=defs)).term == expected
        assert compare(term, expected, defs=defs)
    assert normalize(parse(r"\k. k"), defs=defs).term == parse(r"\x. x")


def test_no_call_sees_the_definitions_of_another():
    defs = {"a": "b"}
    for value in ["b", "c", parse("d"), "e", "f", "b", "c"]:
        defs["a"] = value
        assert str(normalize("a", defs=defs).term) == str(value)
        assert str(normalize("a").term) == "a"


@pytest.mark.parametrize(
    ("defs", "error", "words"),
    [
        ({"a": "b", "b": "c"}, ValueError, "uses `b` before it is defined"),
        ({"a": parse("f a")}, ValueError, "let rec"),
        ({"a b": "c"}, ValueError, "not a name"),
        ({"a": Var(0)}, ValueError, "no name"),
        ({"a": parse("#graph1:$1")}, ValueError, "no name"),
        ({"a": "f\n (x"}, knorm.ParseError, r'^defs\["a"\]:2:2:'),
        ({"a": "b\nc = d"}, knorm.ParseError, r'^defs\["a"\]'),
        ({"a": 1}, TypeError, "defs"),
    ],
)
def test_a_faulty_mapping_is_refused(defs, error, words):
    with pytest.raises(error, match=words):
        normalize("x", defs=defs)
