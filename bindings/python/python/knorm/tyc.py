r"""The kernel for type constructors in the style of System Fω.

>>> kernel = Kernel("prim int : *")
>>> print(kernel.normalize(r"(\(a : *). {a, a})(int)").term)
{int, int}
"""

from typing import Literal, Never, Self, Unpack, final

from . import _native
from ._answers import Comparison, comparison
from ._native import Answer
from ._options import MAX_OUTPUT, Limits

__all__ = ["Kernel", "Tyc"]


@final
class Tyc:
    """A closed, well-kinded constructor of one kernel. `==` and `hash` go by α-equivalence."""

    __slots__ = ("_handle", "_kernel")
    _handle: _native.Handle
    _kernel: _native.Kernel

    def __init__(self, *_: Never) -> None:
        raise TypeError("make a constructor with `Kernel.parse`")

    @property
    def size(self) -> int:
        """The exact number of nodes in its tree."""
        return self._kernel.size(self._handle)

    def to(self, format: Literal["lam", "let"], *, max_output: float | str = MAX_OUTPUT) -> str:
        """Its text, in which "let" names repeated parts. Raises LimitError over `max_output`."""
        return self._kernel.print(self._handle, format, max_output)

    def __str__(self) -> str:
        return self.to("lam")

    def __repr__(self) -> str:
        return self._kernel.repr(self._handle)

    def __eq__(self, other: object) -> bool:
        return self._handle == other._handle if isinstance(other, Tyc) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._handle)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> Never:
        raise TypeError('a constructor lives in its kernel; store its text, `.to("let")`')


@final
class Kernel:
    """Holds declarations, constructors, and all that has been worked out about them.

    Its memory is freed when it and all its constructors have died. Threads take turns in it.
    Wherever it takes a constructor it takes a str too, which may raise ParseError or KindError.
    """

    def __init__(self, defs: str = "") -> None:
        """A kernel that has loaded `defs`."""
        self._kernel = _native.Kernel()
        self.load(defs)

    def load(self, text: str, **limits: Unpack[Limits]) -> list[Tyc]:
        """Reads a file's worth of items, and returns its expressions.

        Its declarations and definitions stay in scope. If any item is faulty, none takes effect.
        """
        return [self._wrap(it) for it in self._kernel.load(text, limits)]

    def parse(self, text: str, **limits: Unpack[Limits]) -> Tyc:
        """Reads and kind-checks one constructor."""
        return self._wrap(self._kernel.parse(text, limits))

    def kind(self, tyc: Tyc | str, **limits: Unpack[Limits]) -> str:
        """The text of its least kind."""
        return self._kernel.kind(_given(tyc), limits)

    def normalize(self, tyc: Tyc | str, **limits: Unpack[Limits]) -> Answer[Tyc]:
        """Its normal form, or the limit that was met. Work done before is not counted again."""
        it = self._kernel.normalize(_given(tyc), limits)
        term = None if it.term is None else self._wrap(it.term)
        return Answer(it.status, term, it.beta, it.size, it.limit, it.message)

    def compare(
        self, left: Tyc | str, right: Tyc | str, *, eta: bool = False, **limits: Unpack[Limits]
    ) -> Comparison:
        """Whether they have the same normal form. They are reduced only as far as it takes."""
        return comparison(self._kernel.compare(_given(left), _given(right), eta, limits))

    def _wrap(self, handle: _native.Handle) -> Tyc:
        tyc = object.__new__(Tyc)
        tyc._kernel, tyc._handle = self._kernel, handle
        return tyc


def _given(tyc: Tyc | str) -> _native.Handle | str:
    if isinstance(tyc, str):
        return tyc
    if isinstance(tyc, Tyc):
        return tyc._handle
    raise TypeError(f"expected a knorm.tyc.Tyc or a str, not {type(tyc).__name__}")
