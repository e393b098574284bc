import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import knorm
from knorm.tyc import Kernel

DEFS = r"""
prim int : *
prim list : * -> *
Pair = \(a : *, b : *). {a, b}
Two = \(f : * -> *). \(x : *). f(f(x))
"""


def test_constructors_are_kinded_normalized_and_compared():
    kernel = Kernel(DEFS)
    nested, expected = kernel.load("Two(list)(Pair(int, int))\nlist(list({int, int}))")
    assert kernel.kind("Two(list)") == "* -> *"
    answer = kernel.normalize(nested)
    assert (answer.status, answer.term, answer.beta) == ("normal", expected, 3)
    assert len({nested, expected, answer.term}) == 2 and answer.size == expected.size
    assert kernel.compare(nested, expected) == "equal"
    wrapped = r"\(a : *). list(a)"
    assert not kernel.compare("list", wrapped) and kernel.compare("list", wrapped, eta=True)


def test_faults_have_a_position_and_change_nothing():
    kernel = Kernel(DEFS)
    with pytest.raises(knorm.KindError, match="^text:2:6: expected kind"):
        kernel.load("New = int\nlist(list)")
    with pytest.raises(knorm.ParseError, match="^text:1:1:"):
        kernel.parse("New")
    with pytest.raises(ValueError, match="another kernel"):
        Kernel(DEFS).normalize(kernel.parse("list(int)"))
    with pytest.raises(TypeError, match="store its text"):
        pickle.dumps(kernel.parse("int"))


def test_limits_are_verdicts_and_large_trees_are_shown_shared():
    kernel = Kernel(DEFS + r"Double = \(a : *). {a, a}")
    tower = "Two(" * 7 + "Double" + ")" * 7 + "(int)"
    assert kernel.normalize(tower, max_steps=2).limit == "steps"
    assert kernel.compare(tower, "{int, int}", max_steps=2) == "unknown"
    normal = kernel.normalize(tower).term
    assert normal.size == 2**129 - 1 and "2**128" in repr(normal)
    assert kernel.compare(normal.to("let"), normal)
    with pytest.raises(knorm.LimitError):
        str(normal)


def test_threads_share_a_kernel_and_a_constructor_outlives_it():
    def nest(kernel, depth):
        return kernel.normalize("Two(list)(" * depth + "int" + ")" * depth).term

    with ThreadPoolExecutor(4) as pool:
        normals = list(pool.map(nest, [Kernel(DEFS)] * 40, range(40)))
    assert [str(normal).count("list") for normal in normals] == list(range(0, 80, 2))
