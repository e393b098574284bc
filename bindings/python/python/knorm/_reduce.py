"""Reading, normalizing and comparing terms."""

from collections.abc import Generator, Iterable, Iterator
from typing import Literal, Unpack

from . import _native
from ._answers import Comparison, comparison
from ._native import Answer, Term
from ._options import Limits, Machine, Strategy, Syntax, bounds, threads


def parse(
    text: str,
    *,
    syntax: Syntax = "lam",
    index_base: Literal[0, 1] = 1,
    defs: str = "",
    **limits: Unpack[Limits],
) -> Term:
    """Reads all of `text` as one term, with the definitions `name = term` of `defs` in scope.

    Raises ParseError, or LimitError for a term that does not fit, such as a huge numeral.
    """
    return _native.parse(text, (syntax, index_base, defs), bounds(**limits))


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
    return _native.normalize(term, reading, how, bounds(**limits))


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
    texts = several(terms)
    return _answers(_native.Run(reading, how, bounds(**limits), threads(jobs)), texts)


def several(terms: Iterable[Term | str]) -> Iterator[Term | str]:
    """Refuses a lone text, each of whose characters would be taken for a term."""
    if isinstance(terms, str | bytes):
        raise TypeError("expected an iterable of terms; for a text of one a line, use splitlines()")
    return iter(terms)


def _answers(run: _native.Run, texts: Iterator[Term | str]) -> Generator[Answer[Term], None, None]:
    try:
        while group := run.take(texts):
            yield from group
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
    reading, how = (syntax, index_base, defs), (machine, "normal", eta)
    return comparison(_native.compare(left, right, reading, how, bounds(**limits)))
