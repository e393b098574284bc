from dataclasses import Field
from types import GenericAlias
from typing import Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar, final

from typing_extensions import disjoint_base

from ._answers import Limit
from ._options import Defs, Limits

__all__ = [
    "VERSION",
    "Answer",
    "App",
    "Free",
    "Handle",
    "Kernel",
    "Lam",
    "Listing",
    "Run",
    "Term",
    "Var",
    "census",
    "compare",
    "from_rows",
    "normalize",
    "parse",
    "roughly",
    "texts",
    "to_rows",
    "trace",
]

_Reading: TypeAlias = tuple[str, int, Defs, bool]
_How: TypeAlias = tuple[str, str, bool]
_Status: TypeAlias = Literal["normal", "diverges", "limit", "error"]
_Row: TypeAlias = tuple[object, ...]
_View: TypeAlias = Var | Free | Lam | App
_T_co = TypeVar("_T_co", covariant=True)

VERSION: str

@disjoint_base
class Term:
    """An immutable λ-term. `==`, `hash` and `<` go by α-equivalence."""

    @property
    def size(self) -> int: ...
    @property
    def free_names(self) -> frozenset[str]: ...
    def view(self) -> _View: ...
    def to(
        self,
        format: Literal["lam", "let", "folded", "debruijn", "blc", "number", "dot", "svg"],
        *,
        index_base: Literal[0, 1] = 1,
        max_output: float | str = 1073741824,
        defs: Defs = "",
        prelude: bool = False,
    ) -> str: ...
    def _repr_svg_(self) -> str | None: ...
    def __call__(self, *arguments: Term | str) -> Term: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    def __lt__(self, other: Term, /) -> bool: ...
    def __le__(self, other: Term, /) -> bool: ...
    def __gt__(self, other: Term, /) -> bool: ...
    def __ge__(self, other: Term, /) -> bool: ...
    def __copy__(self) -> Self: ...
    def __deepcopy__(self, _memo: object) -> Self: ...

@final
class Var(Term):
    """A variable by its de Bruijn index. The innermost binder is 0."""

    __match_args__ = ("index",)
    def __new__(cls, index: int) -> Self: ...
    @property
    def index(self) -> int: ...

@final
class Free(Term):
    """A free variable by its name."""

    __match_args__ = ("name",)
    def __new__(cls, name: str) -> Self: ...
    @property
    def name(self) -> str: ...

@final
class Lam(Term):
    """The abstraction that binds index 0 of `body`."""

    __match_args__ = ("body",)
    def __new__(cls, body: Term | str) -> Self: ...
    @property
    def body(self) -> _View: ...

@final
class App(Term):
    """The application of `fun` to `arg`."""

    __match_args__ = ("fun", "arg")
    def __new__(cls, fun: Term | str, arg: Term | str) -> Self: ...
    @property
    def fun(self) -> _View: ...
    @property
    def arg(self) -> _View: ...

@final
class Answer(Generic[_T_co]):
    """What became of one term. The fields are those of `knorm norm --json`."""

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    __match_args__ = (
        "status",
        "term",
        "beta",
        "size",
        "limit",
        "message",
        "line",
        "column",
        "note",
    )
    def __new__(
        cls,
        status: _Status,
        term: _T_co | None = None,
        beta: int | None = None,
        size: int | None = None,
        limit: Limit | None = None,
        message: str | None = None,
        line: int | None = None,
        column: int | None = None,
        note: str | None = None,
    ) -> Self: ...
    @property
    def status(self) -> _Status: ...
    @property
    def term(self) -> _T_co | None: ...
    @property
    def beta(self) -> int | None: ...
    @property
    def size(self) -> int | None: ...
    @property
    def limit(self) -> Limit | None: ...
    @property
    def message(self) -> str | None: ...
    @property
    def line(self) -> int | None: ...
    @property
    def column(self) -> int | None: ...
    @property
    def note(self) -> str | None: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...
    @classmethod
    def __class_getitem__(cls, key: object) -> GenericAlias: ...

def parse(text: str, reading: _Reading, bounds: Limits) -> Term: ...
def normalize(term: Term | str, reading: _Reading, how: _How, bounds: Limits) -> Answer[Term]: ...
def compare(
    left: Term | str, right: Term | str, reading: _Reading, how: _How, bounds: Limits
) -> bool | None: ...
def trace(
    term: Term | str, reading: _Reading, how: tuple[str, str, bool], bounds: Limits
) -> tuple[list[tuple[str | None, str | None, int, str, Term]], Answer[Term]]: ...
def texts(terms: list[Term | str], reading: _Reading) -> list[str]: ...
def to_rows(answers: list[Answer[Term]]) -> list[_Row]: ...
def from_rows(rows: list[_Row]) -> list[Answer[Term]]: ...
def roughly(size: int) -> str: ...
def census(
    size: int, shard: tuple[int, int], bounds: Limits, jobs: int | None
) -> tuple[int, int, int, int, int, int]: ...

@final
class Run:
    def __new__(cls, reading: _Reading, how: _How, bounds: Limits, jobs: int | None) -> Self: ...
    def appetite(self) -> int: ...
    def feed(self, terms: list[Term | str]) -> None: ...
    def take(self, waits: bool) -> list[Answer[Term]]: ...

@final
class Listing:
    @staticmethod
    def random(
        sizes: tuple[int, int], measure: str, free: int, seed: int, typed: bool
    ) -> Listing: ...
    @staticmethod
    def all(size: int, measure: str, free: int) -> Listing: ...
    def take(self, start: int, end: int) -> list[Term]: ...

@final
class Handle:
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@final
class Kernel:
    def __new__(cls) -> Self: ...
    def load(self, text: str, bounds: Limits) -> list[Handle]: ...
    def parse(self, text: str, bounds: Limits) -> Handle: ...
    def kind(self, tyc: Handle | str, bounds: Limits) -> str: ...
    def normalize(self, tyc: Handle | str, bounds: Limits) -> Answer[Handle]: ...
    def compare(
        self, left: Handle | str, right: Handle | str, eta: bool, bounds: Limits
    ) -> bool | None: ...
    def print(self, tyc: Handle, format: str, max_output: float | str) -> str: ...
    def repr(self, tyc: Handle) -> str: ...
    def size(self, tyc: Handle) -> int: ...
