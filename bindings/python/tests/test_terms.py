import copy
import mmap
import pickle
import sys
import threading
import zlib
from pathlib import Path

import pytest

import knorm
from knorm import compare, normalize, parse

OMEGA = r"(\x. x x) (\x. x x)"
# It runs for ages in little memory, and has a normal form, so nothing can prove that it diverges.
SLOW = r"64 2 (\x. x) y"


def test_terms_hash_and_compare_by_alpha_equivalence():
    assert parse(r"\x y. x z") == parse("λa.λb. (a z)")
    assert parse(r"\x y. x") != parse(r"\x y. y")
    assert parse("a") != parse("b") and parse("a") != "a"
    assert parse(r"(\x. x) a") != parse("a")
    assert len({parse("2"), parse(r"\f x. f (f x)"), normalize("1 2").term, parse("3")}) == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (r"\a b. a", {}),
        (r"\\2", {"syntax": "debruijn"}),
        (r"\\1", {"syntax": "debruijn", "index_base": 0}),
        ("0000110", {"syntax": "blc"}),
    ],
)
def test_each_notation_is_read_and_written(text, options):
    assert parse(text, **options) == parse(r"\0\1 0", syntax="tromp")
    base = options.get("index_base", 1)
    assert parse("k", defs=r"k = \x y. x").to(options.get("syntax", "lam"), index_base=base) == text


def test_a_term_is_not_read_again_under_other_options():
    term = parse(r"k (\x. x)")
    assert normalize(term, defs="k = 1", syntax="blc").term == term
    assert str(term("a", parse("b c"))) == r"k (\d. d) a (b c)"


def test_syntax_errors_have_a_position_in_characters():
    with pytest.raises(knorm.ParseError, match="^term:2:4: .*never closed") as caught:
        normalize("λx.\n é (x")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.name, error.line, error.column) == ("term", 2, 4)
    with pytest.raises(knorm.ParseError, match="^defs:2:5:"):
        parse("a", defs="a = b\nc = (d")
    with pytest.raises(knorm.ParseError, match="^right:1:3:"):
        compare("a", "a )")
    with pytest.raises(knorm.ParseError, match='syntax="debruijn"'):
        parse(r"\1 1")


def test_machines_strategies_and_eta():
    shared = r"(\x. x x) ((\y. y) z)"
    assert normalize(shared) == knorm.Answer("normal", parse("z z"), beta=2, size=3)
    assert [normalize(shared, machine=it).beta for it in ("kn", "reference")] == [3, 3]
    assert normalize(f"x ({OMEGA})", strategy="head").term == parse(f"x ({OMEGA})")
    assert normalize(rf"\x. {OMEGA}", strategy="weak").status == "normal"
    assert normalize(rf"(\x y. y) ({OMEGA})", strategy="cbv").status == "diverges"
    assert normalize(r"\x. f x", eta=True).term == parse("f")


def test_limits_are_verdicts():
    assert normalize(OMEGA).status == "diverges"
    steps = normalize("9 9 9", max_steps=1e3)
    assert (steps.status, steps.limit, steps.beta, steps.term) == ("limit", "steps", 1000, None)
    assert "max_steps" in steps.message
    assert normalize("8 8", max_memory=1 << 20).limit == "memory"
    assert normalize("100000000", max_memory=1 << 20).limit == "memory"
    for timeout in 0.001, 0.05:
        assert normalize(SLOW, machine="kn", timeout=timeout).limit == "time"
    with pytest.raises(knorm.LimitError) as caught:
        parse("100000000", max_memory=1 << 20)
    assert pickle.loads(pickle.dumps(caught.value)).limit == "memory"


def test_an_unknown_comparison_is_never_taken_for_an_answer():
    assert compare("2 2", parse("4")) == "equal" and compare("2 2", "4")
    assert compare("2", "3") == "different" and not compare("2", "3")
    assert not compare("f", r"\x. f x") and compare("f", r"\x. f x", eta=True)
    unknown = compare(SLOW, "y", max_steps=10)
    assert unknown == "unknown"
    with pytest.raises(ValueError, match="neither"):
        bool(unknown)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: normalize(b"a"), TypeError, "not bytes"),
        (lambda: normalize("a", machine="fast"), ValueError, "shared"),
        (lambda: normalize("a", max_steps=-1), ValueError, "max_steps"),
        (lambda: normalize("a", max_memory="lots"), ValueError, "max_memory"),
        (lambda: normalize("a", timeout=0), ValueError, "timeout"),
        (lambda: normalize("a", defs=None), TypeError, "defs"),
        (lambda: normalize("a", fuel=1), TypeError, "fuel"),
        (lambda: normalize("a", strategy="cbv"), ValueError, "closed"),
        (lambda: parse("a").to("number"), ValueError, 'format="lam"'),
        (lambda: parse("a", index_base=2), ValueError, "0 or 1"),
        (lambda: knorm.Term("a"), TypeError, "cannot create"),
    ],
)
def test_bad_arguments_say_what_to_change(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_an_exponential_tree_stays_a_small_graph():
    answer = normalize(r"100 (\t. p t t) z")
    assert answer.size == answer.term.size == 2**102 - 3
    stored = pickle.dumps(answer)
    assert len(stored) < 2000 and pickle.loads(stored) == answer
    assert normalize(answer.term.to("let")).term == answer.term
    assert repr(answer) == (
        "Answer(status='normal', term=<Term of at least 2**101 nodes>, beta=102, "
        "size=at least 2**101)"
    )
    with pytest.raises(knorm.LimitError, match="let"):
        str(answer.term)


def test_depth_never_becomes_call_depth():
    def deep():
        term = parse("\\x." * 50_000 + "100000")
        restored = pickle.loads(pickle.dumps(term))
        results.append((restored == term == copy.deepcopy(term), restored.size))
        results.append(normalize(r"\x." * 9_000 + r"(\y. y) x", machine="reference").beta)

    results, before = [], threading.stack_size(256 << 10)
    try:
        thread = threading.Thread(target=deep)
        thread.start()
    finally:
        threading.stack_size(before)
    thread.join()
    assert results == [(True, 250_003), 1]


STORED = (
    b"c__builtin__\ngetattr\np0\n(cknorm\nTerm\np1\nV_restore\np2\ntp3\nRp4\n"
    b"(I1\nV#graph1: 1 1@\\u005c^2@$\xe9@ 3@\np5\nI1046719736\ntp6\nRp7\n."
)


def test_stored_pickles_keep_their_meaning():
    term = parse(r"(\1 1) (\1 1) é 3", syntax="debruijn")
    assert pickle.loads(STORED) == term and pickle.dumps(term, 0) == STORED
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(term, protocol)
        assert pickle.loads(stored) == term and b"knorm._" not in stored


def test_damaged_pickles_are_refused():
    for sound, damaged in (b" 3@", b" 4@"), (b"^2@", b"^9@"), (b" 3@", b""):
        with pytest.raises(pickle.UnpicklingError, match="damaged"):
            pickle.loads(STORED.replace(sound, damaged))
    with pytest.raises(pickle.UnpicklingError, match="version 2"):
        pickle.loads(STORED.replace(b"(I1", b"(I2"))
    restore, _ = parse("a").__reduce__()
    # The checksums are right. The last is a term, in a spelling that would break `==`.
    for graph in "", "9999999999", "#graph1:", "#graph1: 1@", "#graph1:^1", r"#graph1: 1\ 1\@":
        with pytest.raises(pickle.UnpicklingError, match="damaged"):
            restore(1, graph, zlib.crc32(graph.encode()))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_dead_terms_and_ended_calls_hold_no_memory():
    def resident_after(rounds):
        for n in rounds:
            assert big(f"f{n}").size == 9
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE

    # Each round makes a term of its own of 400 kB, in engines that hold as much again.
    big = parse(r"\x y. x y " + "a" * 400_000)
    warm = resident_after(range(3))
    assert resident_after(range(3, 23)) - warm < 4 << 20


def test_a_misspelled_keyword_is_named():
    with pytest.raises(TypeError, match="'max_step'; the limits are max_steps"):
        parse("a", max_step=3)
