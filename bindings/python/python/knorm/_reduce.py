"""Normalizing and comparing terms."""

from collections.abc import Generator, Iterable, Iterator
from typing import Literal, Unpack

from . import _native
from ._answers import Answer, Comparison, answer, comparison
from ._options import Limits, Machine, Strategy, Syntax, bounds, threads
from ._term import Term, term_of, text_of


def normalize(
    term: Term | str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: str = "",
    machine: Machine = "shared",
    strategy: Strategy = "normal",
    eta: bool = False,
    **limits: Unpack[Limits],
) -> Answer[Term]:
    """Reduces one term. A str is read as by `parse`, and may raise ParseError.

    Divergence is an answer, and so is meeting `max_steps`, `max_memory` or `timeout`.
    """
    reading, how = (syntax, index_base, defs), (machine, strategy, eta)
    return answer(_native.normalize(text_of(term), reading, how, bounds(**limits)), term_of)


def normalize_many(
    terms: Iterable[Term | str],
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: str = "",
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
    reading, how = (syntax, index_base, defs), (machine, strategy, eta)
    texts = map(text_of, several(terms))
    return _answers(_native.Run(reading, how, bounds(**limits), threads(jobs)), texts)


def several(terms: Iterable[Term | str]) -> Iterator[Term | str]:
    """Refuses a lone text, each of whose characters would be taken for a term."""
    if isinstance(terms, str | bytes):
        raise TypeError("expected an iterable of terms; for a text of one a line, use splitlines()")
    return iter(terms)


def _answers(run: _native.Run, texts: Iterator[str]) -> Generator[Answer[Term], None, None]:
    try:
        while group := run.take(texts):
            for fields in group:
                yield answer(fields, term_of)
    finally:
        # A traceback would keep this frame, and with it the threads at work.
        del run


def compare(
    left: Term | str,
    right: Term | str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: str = "",
    machine: Machine = "shared",
    eta: bool = False,
    **limits: Unpack[Limits],
) -> Comparison:
    """Whether two terms are β-convertible, or βη with `eta`. It is unknown if a limit is met."""
    texts, reading = (text_of(left), text_of(right)), (syntax, index_base, defs)
    return comparison(_native.compare(*texts, reading, (machine, "normal", eta), bounds(**limits)))
