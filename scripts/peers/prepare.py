"""Builds the peers of scripts/compare, and keeps what it built for as long as its sources stay the same."""

import hashlib
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
COQ_ENTRIES = ["nat", "fold", "paths", "tree"]
ALEXO = "@alexo/lambda@0.5.2"
BUILD_SECONDS = 300

# Follows what `hoas` writes, whose `main` prints only a time. With `bits`, it prints the normal form.
HOAS_ANSWER = """
encode :: T -> ShowS
encode (Var i) = showString (replicate (i + 1) '1') . showChar '0'
encode (Lam b) = showString "00" . encode b
encode (App f a) = showString "01" . encode f . encode a
entry :: IO ()
entry = do
  args <- getArgs
  if args == ["bits"] then putStrLn (encode (quote 0 (term 0)) "") else main
"""


class Missing(Exception):
    """A peer is not installed."""


def installed(program: str, how: str) -> str:
    path = shutil.which(program) or shutil.which(program, path=Path.home() / ".cargo/bin")
    if path is None:
        raise Missing(f"`{program}` is not installed; {how}")
    return path


def run(command: list[str | Path], stdin: bytes = b"", directory: Path | None = None) -> bytes:
    return subprocess.run(
        command,
        input=stdin,
        cwd=directory,
        stdout=subprocess.PIPE,
        check=True,
        timeout=BUILD_SECONDS,
    ).stdout


def cached(directory: Path, sources: list[bytes], build: Callable[[], object]) -> None:
    """Calls `build` with `directory` empty, unless that has been done for these `sources`."""
    stamp = directory / "stamp"
    digest = hashlib.sha256(b"\0".join([Path(__file__).read_bytes(), *sources])).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"building {directory.parent.name}/{directory.name}", file=sys.stderr)
    shutil.rmtree(directory, ignore_errors=True)
    directory.mkdir(parents=True)
    build()
    stamp.write_text(digest)


def ghc(build: Path, terms: dict[str, bytes]) -> None:
    """Leaves `nbe/program/run`, `closures/NAME/run`, and an `answer` in `nbe/NAME` and `closures/NAME`."""
    compiler = installed("ghc", "install the package `ghc`")
    version, source = run([compiler, "--version"]), (HERE / "Nbe.hs").read_bytes()

    def compile_in(directory: Path, text: bytes, *flags: str) -> None:
        (directory / "Main.hs").write_bytes(text)
        run([compiler, "-O2", "-rtsopts", *flags, "-o", "run", "Main.hs"], directory=directory)

    def answer(directory: Path, program: Path, term: bytes) -> None:
        (directory / "answer").write_bytes(run([program, "bits", "+RTS", "-A64m"], term))

    nbe = build / "nbe/program"
    cached(nbe, [version, source], lambda: compile_in(nbe, source))
    for name, term in terms.items():
        lazy, native = build / "nbe" / name, build / "closures" / name
        text = run([sys.executable, HERE / "hoas"], term) + HOAS_ANSWER.encode()

        def closures() -> None:
            compile_in(native, text, "-fno-full-laziness", "-main-is", "entry")
            answer(native, native / "run", term)

        try:
            cached(lazy, [version, source, term], lambda: answer(lazy, nbe / "run", term))
            cached(native, [version, text], closures)
        except subprocess.SubprocessError as error:
            print(f"{name}: {error}", file=sys.stderr)


def coq(build: Path) -> Path:
    """The directory of the compiled church.v, with a `NAME.size` for each of its terms."""
    compiler = installed("coqc", "install the package `coq`")
    directory, source = build / "coq/church", (HERE / "church.v").read_bytes()

    def compile_file(name: str, text: bytes) -> str:
        (directory / name).write_bytes(text)
        return run(
            [compiler, "-impredicative-set", "-R", ".", "Peer", name], directory=directory
        ).decode()

    def compile_all() -> None:
        compile_file("church.v", source)
        for name in COQ_ENTRIES:
            query = f"Require Import NArith church.\nEval vm_compute in size_{name}.\n"
            (size,) = re.findall(r"= (\d+)", compile_file("size.v", query.encode()))
            (directory / f"{name}.size").write_text(size)

    cached(directory, [run([compiler, "--version"]), source], compile_all)
    return directory


def lambda_calculus() -> Path:
    cargo, crate = installed("cargo", "install Rust"), HERE / "lambda-calculus"
    try:
        run(
            [cargo, "build", "--quiet", "--release", "--locked", "--target-dir", "target"],
            directory=crate,
        )
    except subprocess.SubprocessError as error:
        raise Missing(f"the crate `lambda_calculus` could not be built: {error}") from error
    return crate / "target/release/lambda-calculus-peer"


def alexo(build: Path) -> Path:
    """The directory of the npm package `@alexo/lambda`."""
    installed("node", "install the package `nodejs`")
    npm, directory = installed("npm", "install the package `npm`"), build / "alexo/package"
    command: list[str | Path] = [npm, "install", "--ignore-scripts", "--prefix", directory, ALEXO]
    try:
        cached(directory, [], lambda: run(command))
    except subprocess.SubprocessError as error:
        raise Missing(f"{ALEXO} could not be installed: {error}") from error
    return directory / "node_modules/@alexo/lambda"


def blam() -> str:
    return installed("blam", "run `cargo install blam --version 3.0.1`")
