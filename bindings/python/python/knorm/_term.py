"""Terms as values.

A term is the text of its shared graph, which is the same for α-equivalent terms and for no others.
"""

import pickle
import zlib
from collections.abc import Callable
from typing import Literal, Never, Unpack, final

from . import _native
from ._answers import LimitError, ParseError
from ._options import MAX_OUTPUT, Limits, Syntax, bounds, whole

# A pickle's state is this number, the graph, and the CRC-32 of its UTF-8.
_PICKLE_VERSION = 1


@final
class Term:
    """An immutable λ-term. `==` and `hash` go by α-equivalence, and take no β step."""

    __slots__ = ("__weakref__", "_graph")
    _graph: str

    def __init__(self, *_: Never) -> None:
        raise TypeError("make a term with `knorm.parse`")

    @property
    def size(self) -> int:
        """The exact number of variables, λs and applications in its tree."""
        return _native.size(self._graph)

    def to(
        self,
        format: Literal["lam", "let", "debruijn", "blc", "number", "dot"],
        *,
        index_base: Literal[0, 1] = 1,
        max_output: float = MAX_OUTPUT,
    ) -> str:
        """Its text. Raises LimitError, before any is made, if that is over `max_output` bytes."""
        return _native.print(self._graph, format, index_base, whole("max_output", max_output))

    def __call__(self, *arguments: "Term | str") -> "Term":
        """Its application to `arguments`, unreduced."""
        return term_of(_native.apply(self._graph, [text_of(it) for it in arguments]))

    def __str__(self) -> str:
        return self.to("lam")

    def __repr__(self) -> str:
        return brief("Term", lambda most: self.to("lam", max_output=most), lambda: self.size)

    def __eq__(self, other: object) -> bool:
        return self._graph == other._graph if isinstance(other, Term) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._graph)

    def __copy__(self) -> "Term":
        return self

    def __deepcopy__(self, memo: object) -> "Term":
        return self

    def __reduce__(self) -> tuple[Callable[[int, str, int], "Term"], tuple[int, str, int]]:
        return Term._restore, (_PICKLE_VERSION, self._graph, zlib.crc32(self._graph.encode()))

    @staticmethod
    def _restore(version: object, graph: object = None, crc: object = None, *_: object) -> "Term":
        """Stored pickles name this function."""
        if version != _PICKLE_VERSION:
            raise pickle.UnpicklingError(f"cannot read a term of version {version!r}; update knorm")
        try:
            if isinstance(graph, str) and crc == zlib.crc32(graph.encode()):
                term = term_of(graph)
                # Equality is sound only for a text that is exactly what the printer writes.
                if graph.startswith("#") and term() == term:
                    return term
        except (ParseError, UnicodeError):
            pass
        raise pickle.UnpicklingError("this pickle of a term is damaged; copy it again")


def term_of(graph: str) -> Term:
    """The term whose graph the native module has printed."""
    term = object.__new__(Term)
    term._graph = graph
    return term


def text_of(term: Term | str) -> str:
    """What the native module reads as `term`."""
    if isinstance(term, str):
        return term
    if isinstance(term, Term):
        return term._graph
    raise TypeError(f"expected a knorm.Term or a str, not {type(term).__name__}")


def brief(name: str, text: Callable[[int], str], size: Callable[[], int]) -> str:
    """A `repr` that stays short however large the tree is."""
    try:
        return f"<{name} {text(200)}>"
    except LimitError:
        nodes = size()
        count = nodes if nodes < 2**64 else f"at least 2**{nodes.bit_length() - 1}"
        return f"<{name} of {count} nodes>"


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
    return term_of(_native.parse(text_of(text), (syntax, index_base, defs), bounds(**limits)))
