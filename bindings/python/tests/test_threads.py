import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import knorm

AT_EXIT = r"""
import itertools, sys, threading, time
import knorm

SLOW, ENDLESS = r"64 2 (\x. x) y", {"max_steps": 2**63, "machine": "kn"}


def sleepy():
    while True:
        time.sleep(0.001)
        yield "a"


class Late:
    def __del__(self, many=knorm.normalize_many, one=knorm.normalize, sleep=time.sleep):
        sleep(0.1)
        print(len(list(many(["a"] * 9))), one("7 7").size)


for job in [
    lambda: knorm.normalize(SLOW, **ENDLESS),
    lambda: list(knorm.normalize_many([SLOW], jobs=1, **ENDLESS)),
    lambda: all(knorm.normalize_many(sleepy(), jobs=1)),
    lambda: all(knorm.normalize("2 2") for _ in itertools.count()),
]:
    threading.Thread(target=job, daemon=True).start()
unfinished = knorm.normalize_many(itertools.chain("a", itertools.repeat(SLOW)), jobs=1, **ENDLESS)
next(unfinished)
time.sleep(0.2)
# The interpreter clears this once it has begun to end the other threads.
sys.last_value = Late()
"""


def test_the_interpreter_exits_cleanly_while_daemon_threads_are_in_calls():
    run = subprocess.run(
        [sys.executable, "-c", AT_EXIT], capture_output=True, text=True, timeout=300
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "9 1647089\n", "")


def test_threads_share_terms():
    def work(n):
        answer = knorm.normalize(terms[n % 50](knorm.Free("f")), max_steps=99, prelude=n % 2 == 0)
        return answer, sorted(terms)[n % 50].view(), hash(terms[n % 50])

    terms = list(knorm.generate(50, 60))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(400))) == list(map(work, range(400)))
