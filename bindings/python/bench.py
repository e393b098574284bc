"""Benchmarks of the module. Each checks its answers, and exits with 1 if it misses its target.

    python bench.py many path/to/knorm    `normalize_many` beside `knorm norm`
    python bench.py soup path/to/python   a plain loop, beside a Python with another knorm
    python bench.py calls                 what a call costs before it does anything
    python bench.py dask                  two workers beside `normalize_many`

All sides should be release builds.
"""

import argparse
import hashlib
import json
import random
import subprocess
import sys
import tempfile
import time
import timeit
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import knorm


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = job()
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def report(names: tuple[str, str], times: list[tuple[float, float]], target: float) -> bool:
    """Prints the best time of each side, and tells whether their ratio is within `target`."""
    theirs, ours = min(it[0] for it in times), min(it[1] for it in times)
    print(f"best of {len(times)}\n{names[0]:16}{theirs:.3f} s")
    print(f"{names[1]:16}{ours:.3f} s  ({ours / theirs:.2f} times; at most {target:.2f} is wanted)")
    return ours <= target * theirs


def many(args: argparse.Namespace) -> bool:
    """Both read the terms from a file. The command writes a file, and Python keeps a list."""
    with tempfile.TemporaryDirectory() as scratch:
        terms, output = Path(scratch, "terms.lam"), Path(scratch, "output")
        draw = ["--count", str(args.count), "--size", args.size, "--measure=nodes", "--seed=1"]
        subprocess.run([args.binary, "gen", *draw, "-o", terms], check=True)

        def command(*options: str) -> None:
            line = [args.binary, "norm", str(terms), f"--max-steps={args.max_steps}", *options]
            with output.open("wb") as out:
                code = subprocess.run(line, stdout=out, stderr=subprocess.DEVNULL).returncode
            if code not in (0, 3):
                sys.exit(f"{' '.join(line)} ended with {code}")

        def module() -> list[knorm.Answer[knorm.Term]]:
            with terms.open(encoding="utf-8") as lines:
                return list(knorm.normalize_many(lines, max_steps=args.max_steps))

        times = [(seconds(command), seconds(module)) for _ in range(args.runs)]

        command("--json")
        with output.open(encoding="utf-8") as lines:
            for record, answer in zip(map(json.loads, lines), module(), strict=True):
                text = answer.term and str(answer.term)
                if (record["status"], record.get("term")) != (answer.status, text):
                    sys.exit(f"the answers differ: {record} and {answer}")

    return report(("knorm norm", "normalize_many"), times, 1.5)


def collide(count: int) -> tuple[float, str]:
    """A soup in the manner of Fontana's AlChemy: its seconds, and a digest of what is left.

    One term is applied to another. If that has a small normal form, it replaces a third.
    """
    dice = random.Random(1)
    seeds = knorm.generate(1000, range(10, 31), measure="nodes", seed=1, typed=True)
    pot = [answer.term for answer in knorm.normalize_many(seeds) if answer.term]
    start = time.perf_counter()
    for _ in range(count):
        fun, arg = dice.choice(pot), dice.choice(pot)
        term = knorm.normalize(fun(arg), max_steps=1000).term
        if term is not None and term.size <= 100 and term != fun and term != arg:
            pot[dice.randrange(len(pot))] = term
    species = Counter(pot)
    elapsed = time.perf_counter() - start
    return elapsed, hashlib.sha256(str(species.most_common()).encode()).hexdigest()


def soup(args: argparse.Namespace) -> bool:
    def under(python: str) -> tuple[float, str]:
        code = f"import bench; print(*bench.collide({args.count}))"
        output = subprocess.check_output([python, "-c", code], cwd=Path(__file__).parent, text=True)
        elapsed, digest = output.split()
        return float(elapsed), digest

    runs = [(under(args.python), under(sys.executable)) for _ in range(args.runs)]
    if any(theirs[1] != ours[1] for theirs, ours in runs):
        sys.exit("the soups differ")
    return report(("the other", "this one"), [(theirs[0], ours[0]) for theirs, ours in runs], 1 / 3)


def calls(args: argparse.Namespace) -> bool:
    scope = {"knorm": knorm, "x": knorm.parse(r"\x. x")}
    costs: list[float] = []
    for call in [
        "knorm.normalize(x)",
        "knorm.normalize('x', max_steps=1e3)",
        "knorm.normalize('x', prelude=True)",
        "knorm.parse('x')",
        "knorm.compare(x, x)",
        "str(x)",
        "x(x)",
        "x.view().body",
    ]:
        times = timeit.repeat(call, globals=scope, number=args.count, repeat=args.runs)
        costs.append(1e6 * min(times) / args.count)
        print(f"{call:40}{costs[-1]:.2f} µs")
    return max(costs) < 3


def dask(args: argparse.Namespace) -> bool:
    from distributed import Client

    import knorm.dask

    terms = list(knorm.generate(args.count, range(20, 61), seed=1))
    with Client(host="127.0.0.1", dashboard_address=None, n_workers=2, threads_per_worker=1) as it:

        def here() -> list[knorm.Answer[knorm.Term]]:
            return list(knorm.normalize_many(terms, max_steps=args.max_steps))

        def there() -> list[knorm.Answer[knorm.Term]]:
            return list(knorm.dask.normalize_many(it, terms, max_steps=args.max_steps))

        if here() != there():
            sys.exit("the answers differ")
        times = [(seconds(here), seconds(there)) for _ in range(args.runs)]
    return report(("normalize_many", "Dask"), times, 5)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands, parsers = parser.add_subparsers(required=True), {}
    for job, count in (many, 200_000), (soup, 200_000), (calls, 20_000), (dask, 1_000_000):
        command = parsers[job] = commands.add_parser(job.__name__)
        command.set_defaults(job=job)
        command.add_argument("--count", type=int, default=count)
        command.add_argument("--runs", type=int, default=3)
    parsers[many].add_argument("binary", help="the command to compare with")
    parsers[many].add_argument("--size", default="20..120", help="in nodes")
    parsers[soup].add_argument("python", help="an interpreter that imports the other knorm")
    for job in many, dask:
        parsers[job].add_argument("--max-steps", type=int, default=10_000)
    args = parser.parse_args()
    return 0 if args.job(args) else 1


if __name__ == "__main__":
    sys.exit(main())
