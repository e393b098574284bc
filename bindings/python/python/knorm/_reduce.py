"""Reading, normalizing and comparing terms."""

from collections.abc import Generator, Iterable, Iterator
from itertools import islice
from typing import Literal, Unpack

from . import _native
from ._answers import Comparison, comparison
from ._native import Answer, Term
from ._options import Defs, Limits, Machine, Strategy, Syntax, threads


def parse(
    text: str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: Defs = "",
    prelude: bool = False,
    **limits: Unpack[Limits],
) -> Term:
    """Reads all of `text` as one term, with definitions in scope.

    `defs` is a text of items `name = term`, or a mapping from names to terms or their texts.
    `prelude` defines booleans, pairs, numerals and lists before them.

    Raises ParseError, or LimitError for a term that does not fit, such as a huge numeral.
    """
    return _native.parse(text, (syntax, index_base, defs, prelude), limits)


def normalize(
    term: Term | str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: Defs = "",
    prelude: bool = False,
    machine: Machine = "shared",
    strategy: Strategy = "normal",
    eta: bool = False,
    **limits: Unpack[Limits],
) -> Answer[Term]:
    """Reduces one term. A str is read as by `parse`, and may raise ParseError.

    Divergence is an answer, and so is meeting `max_steps`, `max_memory` or `timeout`.
    """
    reading, how = (syntax, index_base, defs, prelude), (machine, strategy, eta)
    return _native.normalize(term, reading, how, limits)


def normalize_many(
    terms: Iterable[Term | str],
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: Defs = "",
    prelude: bool = False,
    machine: Machine = "shared",
    strategy: Strategy = "normal",
    eta: bool = False,
    jobs: int | None = None,
    **limits: Unpack[Limits],
) -> Generator[Answer[Term], None, None]:
    """Yields what `normalize` gives for each of `terms`, in order, from `jobs` threads.

    Terms are taken lazily, some thousands ahead for each thread. `max_memory` is for all threads
    together. A faulty term gets the status "error", and the rest go on. Closing or dropping the
    generator stops the threads.
    """
    reading, how = (syntax, index_base, defs, prelude), (machine, strategy, eta)
    texts = several(terms)
    return _answers(_native.Run(reading, how, limits, threads(jobs)), texts)


def several(terms: Iterable[Term | str]) -> Iterator[Term | str]:
    """Refuses a lone text, each of whose characters would be taken for a term."""
    if isinstance(terms, str | bytes):
        raise TypeError("expected an iterable of terms; for a text of one a line, use splitlines()")
    return iter(terms)


def _answers(run: _native.Run, terms: Iterator[Term | str]) -> Generator[Answer[Term], None, None]:
    try:
        error, has_ended = None, False
        while not has_ended:
            if wanted := run.appetite():
                group: list[Term | str] = []
                try:
                    try:
                        group.extend(islice(terms, wanted))
                    finally:
                        run.feed(group)
                except Exception as raised:
                    error = raised
                has_ended = error is not None or len(group) < wanted
            yield from run.take(waits=not wanted)
        while answers := run.take(waits=True):
            yield from answers
        # What the iterator raised comes in its place, after the answers for the terms before it.
        if error is not None:
            raise error
    finally:
        # A traceback would keep this frame, and with it the threads at work.
        del run


def compare(
    left: Term | str,
    right: Term | str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: Defs = "",
    prelude: bool = False,
    machine: Machine = "shared",
    eta: bool = False,
    **limits: Unpack[Limits],
) -> Comparison:
    """Whether two terms are β-convertible, or βη with `eta`. It is unknown if a limit is met."""
    reading, how = (syntax, index_base, defs, prelude), (machine, "normal", eta)
    return comparison(_native.compare(left, right, reading, how, limits))
