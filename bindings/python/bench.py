"""Times `knorm.normalize_many` beside `knorm norm` on the same generated terms, on every core.

    python bench.py path/to/knorm

Both read the terms from a file. The command writes its answers to a file, and Python keeps them all
in a list. The answers are checked against each other. Exits with 1 if Python takes over 1.5 times
as long. Both sides should be release builds.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import knorm

TARGET = 1.5


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    result = job()
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", help="the command to compare with")
    parser.add_argument("--count", type=int, default=200_000)
    parser.add_argument("--size", default="20..120", help="in nodes")
    parser.add_argument("--max-steps", type=int, default=10_000)
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()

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

    theirs, ours = map(min, zip(*times, strict=True))
    print(f"{args.count} terms, best of {args.runs}")
    print(f"knorm norm      {theirs:.3f} s")
    print(f"normalize_many  {ours:.3f} s  ({ours / theirs:.2f} times; at most {TARGET} is wanted)")
    return int(ours > TARGET * theirs)


if __name__ == "__main__":
    sys.exit(main())
