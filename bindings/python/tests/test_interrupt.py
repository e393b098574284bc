"""Ctrl-C, as a real signal to a Python of its own."""

import subprocess
import sys

import pytest

SCRIPT = r"""
import itertools, signal, threading
import knorm

signal.signal(signal.SIGINT, signal.default_int_handler)
SLOW, ENDLESS = r"64 2 (\x. x) y", {"max_steps": 2**63, "machine": "kn"}
# The default machine answers SLOW. The powers of this function have ever longer normal forms.
UNFUSED = r"64 2 (\b. b (\t f. f) (\t f. t)) (\t f. t)"


def interrupted_in_its_own_code():
    yield SLOW
    threading.Event().wait()


kernel = knorm.tyc.Kernel("prim int : *\nprim list : * -> *\nF0 = list")
kernel.load("\n".join(rf"F{n + 1} = \(a : *). F{n}(F{n}(a))" for n in range(60)))
for call in [
    lambda: knorm.normalize(SLOW, **ENDLESS),
    lambda: knorm.normalize(UNFUSED, max_steps=2**63),
    lambda: knorm.compare(SLOW, "y", **ENDLESS),
    lambda: list(knorm.normalize_many([SLOW] * 4, **ENDLESS)),
    lambda: list(knorm.normalize_many(itertools.repeat("a"))),
    lambda: list(knorm.normalize_many(interrupted_in_its_own_code(), **ENDLESS)),
    lambda: list(knorm.generate(2**60, 40)),
    lambda: knorm.census(60),
    lambda: kernel.normalize("F60(int)", max_memory=2**60),
]:
    threading.Timer(0.1, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    try:
        print(call())
    except KeyboardInterrupt:
        print("stopped")
print(knorm.normalize("2 2").term.to("number"), kernel.normalize("F1(int)").term)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_stops_every_long_call_and_leaves_the_module_usable():
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=300
    )
    assert (run.stdout, run.stderr) == ("stopped\n" * 9 + "4 list(list(int))\n", "")
