import itertools
import pickle

import pytest

import knorm
from knorm import App, Free, Lam, Var, normalize, parse

TERMS = [
    *knorm.generate_all(range(1, 7), measure="nodes", free=1),
    *knorm.generate(100, range(20, 60), measure="nodes", seed=3),
    *map(parse, ["a", "b", "ab", "a b", "b a", r"\x. é x", "a b (a b)"]),
]


def rebuild(term):
    match term.view():
        case Var(index):
            return Var(index)
        case Free(name):
            return Free(name)
        case Lam(body):
            return Lam(rebuild(body))
        case App(fun, arg):
            return App(rebuild(fun), rebuild(arg))


def key(term):
    match term.view():
        case Var(index):
            return term.size, 0, index
        case Free(name):
            return term.size, 1, name
        case Lam(body):
            return term.size, 2, key(body)
        case App(fun, arg):
            return term.size, 3, key(fun), key(arg)


def test_patterns_nest_and_constructors_take_texts():
    match parse(r"(\x y. x) f").view():
        case App(Lam(Lam(Var(index))), Free(name)):
            assert (index, name) == (1, "f")
        case other:
            pytest.fail(repr(other))
    assert Lam(App("f g", Var(0))) == parse(r"\x. f g x")
    assert Free("e\u0301").name == "é"
    shown = [repr(it) for it in (Var(0), Free("x'"), Lam(Var(0)), App("f", "x"))]
    assert shown == ["Var(0)", 'Free("x\'")', r"<Lam \a. a>", "<App f x>"]


def test_a_rebuilt_term_is_the_same_in_every_way():
    for term in TERMS:
        built = rebuild(term)
        assert built == term and hash(built) == hash(term) and not built < term
        assert (built.size, str(built)) == (term.size, str(term))
        assert pickle.dumps(built) == pickle.dumps(term)
    answers = knorm.normalize_many(map(rebuild, TERMS), max_steps=100)
    assert list(answers) == [normalize(term, max_steps=100) for term in TERMS]


def test_the_order_is_by_size_then_kind_then_parts():
    some = TERMS[::7] + TERMS[-7:]
    for left, right in itertools.product(some, map(rebuild, some)):
        assert (left < right, left == right) == (key(left) < key(right), key(left) == key(right))
    assert len({hash(term) for term in TERMS}) == len(set(map(key, TERMS)))
    with pytest.raises(TypeError):
        sorted([parse("a"), "a"])


def test_free_names_leave_out_binders_and_loose_indices():
    assert parse(r"\x. f x (\y. é y f)").free_names == {"f", "é"}
    assert App(Var(3), Lam(Free("g"))).free_names == {"g"}
    digits = parse("#graph1:$1\\").view().body
    assert digits.free_names == {"1"} and normalize(Lam(digits)("a")).term == digits


def test_sharing_survives_building_comparing_and_taking_apart():
    def tower(leaf):
        term = Free(leaf)
        for _ in range(200):
            term = App(App("p", term), term)
        return term

    normal = normalize(r"200 (\t. p t t) z").term
    assert tower("z") == tower("z") == normal != tower("y") < normal
    assert tower("z").size == 2**202 - 3 and tower("z").free_names == {"p", "z"}
    assert normal.view().arg == normal.view().fun.arg and len(pickle.dumps(tower("z"))) < 3000


def test_deep_terms_are_built_walked_and_freed():
    body, one = Var(0), Var(1)
    for _ in range(200_000):
        body = one(body)
    numeral = parse("200000")
    node, seen = numeral.view().body.body, set()
    while isinstance(node, App):
        seen.add(node)
        node = node.arg
    assert Lam(Lam(body)) == numeral and len(seen) == 200_000
    assert Lam(Lam(body)).to("number") == "200000"


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Var(-1), ValueError, "index"),
        (lambda: Var(2**31), ValueError, "index"),
        (lambda: Var("x"), TypeError, "index"),
        (lambda: Free("a b"), ValueError, "not a name"),
        (lambda: Free("7"), ValueError, "not a name"),
        (lambda: Lam(None), TypeError, "NoneType"),
        (lambda: App("f", "(x"), knorm.ParseError, "^arg:1:1"),
    ],
)
def test_bad_parts_are_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()
