import pytest

from knorm import ParseError, normalize, parse, trace

SHARED = r"(\x. x x) ((\y. y) z)"


def test_a_trace_has_the_names_the_rules_and_the_terms():
    steps = trace("k one two", defs={"k": r"\first second. first"})
    assert [(it.rule, it.beta) for it in steps] == [(None, 0), ("δ", 0), ("β", 1), ("β", 2)]
    assert steps[2].state == r"{(\second. one) two}"
    assert steps[2].term == parse(r"(\y. one) two")
    assert str(steps).splitlines()[-1].split() == ["β", "one"]


@pytest.mark.parametrize("machine", ["normal", "kn", "kn-original", "closures"])
def test_every_machine_of_normal_order_passes_the_same_terms(machine):
    term = parse(rf"\z. {SHARED}")
    steps = trace(term, machine=machine)
    assert steps.answer == normalize(term, machine="kn")
    assert {it.beta: it.term for it in steps} == {it.beta: it.term for it in trace(term)}


def test_strategies_and_limits():
    assert trace(rf"\z. {SHARED}", strategy="weak").answer.beta == 0
    by_value = trace(r"(\x y. x) ((\z. z) 1)", machine="cbv")
    assert (by_value.answer.term, by_value.answer.beta) == (parse(r"\y. 1"), 2)
    loop = trace(r"(\x. x x) (\x. x x)")
    assert (loop.answer.status, len(loop) < 5) == ("diverges", True)
    assert len(trace(r"(\x. x x) (\x. x x)", max_steps=20)) == 21
    long = trace(r"20 2 (\x. x)")
    assert (long.answer.limit, long.answer.beta, long[-1].beta) == ("steps", 1000, 1000)
    endless = {"max_steps": 10**9, "machine": "kn"}
    short = trace(r"(\x. x x) (\x. x x)", max_memory="1MiB", **endless)
    assert short.answer.limit == "memory" and len(short) > 100
    assert trace(r"(\x. x x) (\x. x x)", timeout=0.05, **endless).answer.limit == "time"


def test_bad_requests_are_refused():
    with pytest.raises(ParseError, match="^term:1:3"):
        trace("a )")
    with pytest.raises(ValueError, match="strategy of its own"):
        trace("a", machine="kn", strategy="weak")
    with pytest.raises(ValueError, match="closed"):
        trace("a", machine="cbv")
