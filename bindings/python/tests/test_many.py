import gc
import itertools
import os
import threading
import weakref

import pytest

import knorm
from knorm import normalize, normalize_many, parse

SLOW = r"64 2 (\x. x) y"


@pytest.mark.parametrize("jobs", [1, 3])
def test_answers_are_those_of_normalize_in_order(jobs):
    terms = list(knorm.generate(700, range(20, 60), measure="nodes", seed=1))
    terms += [normalize(r"99 (\t. p t t) z").term, parse("9 9 9"), parse(r"\3", syntax="debruijn")]
    terms.append(parse(r"(\x. x x) (\x. x x)"))
    expected = [normalize(term, max_steps=200) for term in terms]
    assert {answer.status for answer in expected} == {"normal", "diverges", "limit"}
    mixed = (str(term) if at < 700 and at % 2 else term for at, term in enumerate(terms))
    assert list(normalize_many(mixed, max_steps=200, jobs=jobs)) == expected


def test_a_faulty_term_costs_only_its_own_answer():
    answers = list(normalize_many(["k a b", "é\n )", "", "\ud800", "c\n"], defs=r"k = \x y. x"))
    assert [answer.status for answer in answers] == ["normal", *["error"] * 3, "normal"]
    assert (answers[0].term, answers[1].line, answers[1].column) == (parse("a"), 2, 2)
    assert list(normalize_many([])) == []


def test_faulty_arguments_are_refused_at_the_call():
    with pytest.raises(knorm.ParseError, match="^defs:1:6:"):
        normalize_many(["a"], defs="a = (")
    with pytest.raises(TypeError, match="splitlines"):
        normalize_many("a b")
    with pytest.raises(ValueError, match="jobs"):
        normalize_many(["a"], jobs=0)


def test_an_endless_iterable_is_read_a_bounded_way_ahead():
    counter = itertools.count()
    answers = normalize_many((f"1 x{n}" for n in counter), eta=True, jobs=2)
    assert next(counter) == 0
    assert [str(it.term) for it in itertools.islice(answers, 3)] == ["x1", "x2", "x3"]
    assert next(counter) < 40_000


def test_an_exception_of_the_iterable_comes_after_the_answers_before_it():
    def terms():
        yield from ["a"] * 1000
        raise KeyError("lost")

    for faulty, error in (terms(), KeyError), (["a"] * 1000 + [7, "b"], TypeError):
        seen = []
        with pytest.raises(error):
            seen.extend(normalize_many(faulty))
        assert len(seen) == 1000


def test_other_threads_run_while_it_waits():
    # With the GIL held, the ticks would stop until the answer.
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    thread = threading.Thread(target=tick)
    thread.start()
    try:
        for call in normalize, lambda term, **options: next(normalize_many([term], **options)):
            ticks.clear()
            assert call(SLOW, machine="kn", timeout=0.3).limit == "time"
            assert len(ticks) > 5
    finally:
        done.set()
        thread.join()


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="it reads /proc")
def test_a_run_in_a_cycle_is_collected_and_its_threads_end():
    class Owner:
        def terms(self):
            yield "a"
            yield from itertools.repeat(SLOW)

    def threads():
        return set(os.listdir("/proc/self/task"))

    before, owner = threads(), Owner()
    owner.answers = normalize_many(owner.terms(), machine="kn", jobs=3)
    assert next(owner.answers).term == parse("a")
    started, alive = threads() - before, weakref.ref(owner)
    assert len(started) >= 3
    del owner
    gc.collect()
    assert alive() is None
    for _ in range(1000):
        if not started & threads():
            return
        threading.Event().wait(0.01)
    pytest.fail("the workers are still running")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_refuses_the_run_of_its_parent_and_starts_its_own():
    answers = normalize_many(["a", "b"])
    if (child := os.fork()) == 0:
        try:
            next(answers)
        except RuntimeError:
            os._exit(len(list(normalize_many(["c"] * 7))))
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    assert [str(answer.term) for answer in answers] == ["a", "b"]


def test_answers_cost_the_cycle_collector_nothing():
    (answer,) = normalize_many(["a"])
    assert not gc.is_tracked(answer)
    assert not gc.is_tracked(answer.term)
