import dataclasses
import pickle
import pprint
from pathlib import Path
from xml.etree import ElementTree

import pandas
import pytest

import knorm
from knorm import normalize, parse

TEXTS = ["2 2", r"(\x. x x) (\x. x x)", "9 9 9", "a )"]


def test_answers_become_a_frame_with_a_column_for_each_field():
    frame = pandas.DataFrame(knorm.normalize_many(TEXTS, max_steps=1000))
    assert list(frame.columns[:5]) == ["status", "term", "beta", "size", "limit"]
    assert list(frame.status) == ["normal", "diverges", "limit", "error"]
    assert frame.term[0] == parse("4") and frame.column[3] == 3
    kernel = knorm.tyc.Kernel("prim int : *")
    assert list(pandas.DataFrame([kernel.normalize("int")]).term) == [kernel.parse("int")]
    assert dataclasses.replace(normalize("a"), beta=7).beta == 7


def test_a_repr_never_raises():
    huge = normalize(r"20000 (\t. p t t) z")
    assert repr(huge.term) == "<Term of at least 2**20001 nodes>"
    assert "size=at least 2**20001" in pprint.pformat([huge], width=10)
    assert repr(parse("a" * 999)) == "<Term of 1 nodes>"
    assert repr(knorm.Answer("normal", size=-1)) == "Answer(status='normal', size=-1)"
    assert repr(knorm.Census(38, 1, 1, 0, 0, 2**65536)).endswith("bits=at least 2**65536)")


def test_a_notebook_gets_a_diagram_unless_the_term_is_too_large():
    term = parse(r"\f x. f (f y)")
    assert term._repr_svg_() == term.to("svg")
    assert ElementTree.fromstring(term._repr_svg_()).tag.endswith("svg")
    assert parse("100000")._repr_svg_() is None


def test_sizes_may_have_units():
    assert normalize("8 8", max_memory="1MiB").limit == "memory"
    assert normalize("2 2", max_memory="1 GB").status == "normal"
    assert len(parse("500").to("blc", max_output="3K")) == 2506
    with pytest.raises(knorm.LimitError):
        parse("500").to("blc", max_output="2KiB")


def test_a_verdict_on_memory_does_not_depend_on_earlier_calls():
    def verdicts(counts):
        return {n: normalize(f"{n} 2", max_memory="1MiB").status for n in counts}

    rising = verdicts(range(8, 18))
    assert set(rising.values()) == {"normal", "limit"}
    assert verdicts(reversed(range(8, 18))) == rising


def test_one_timeout_covers_the_definitions_too():
    # The term alone is answered before the clock is looked at.
    defs = "\n".join(f"d{n} = {n * 10_000}" for n in range(300))
    assert normalize("a", defs=defs, timeout=0.02).limit == "time"


@pytest.mark.parametrize("protocol", [2, 5])
def test_pickles_of_the_first_release_open(protocol):
    path = Path(__file__).parent / "fixtures" / f"0.1.0-protocol{protocol}.pickle"
    stored = pickle.loads(path.read_bytes())
    assert stored["term"] == parse(r"(\1 1) (\1 1) é 3", syntax="debruijn")
    assert stored["digits"] == knorm.Lam(parse("#graph1:$1"))
    assert stored["huge"].term == normalize(r"100 (\t. p t t) z").term
    assert (stored["huge"].beta, stored["huge"].size) == (102, 2**102 - 3)
    now = knorm.normalize_many(TEXTS, max_steps=1000, machine="kn")
    for then, answer in zip(stored["answers"], now, strict=True):
        assert then == dataclasses.replace(answer, message=then.message)
    assert stored["census"] == knorm.census(22)
    assert stored["comparisons"] == list(knorm.Comparison)
    assert [str(error) for error in stored["errors"]] == ["term:2:3: m", "text:1:1: m", "m"]
    assert stored["function"] is normalize
