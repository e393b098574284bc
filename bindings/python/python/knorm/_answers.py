"""What calls return and raise."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Generic, Literal, TypeVar

T = TypeVar("T")
Limit = Literal["steps", "memory", "output", "time"]


@dataclass
class Answer(Generic[T]):
    """What became of one term. The fields are those of `knorm norm --json`."""

    status: Literal["normal", "diverges", "limit", "error"]
    term: T | None = None
    """The result, if the status is "normal"."""
    beta: int | None = None
    """The β steps that led to the result or to the limit."""
    size: int | None = None
    """The variables, λs and applications in the tree of the result."""
    limit: Limit | None = None
    message: str | None = None
    """Why there is no result, and what to change."""
    line: int | None = None
    column: int | None = None
    """Where a syntax error is, in characters and from 1."""


def answer(fields: tuple[Any, ...], wrap: Callable[[Any], T]) -> Answer[T]:
    """The answer that the native module gave as `fields`."""
    if fields[1] is None:
        return Answer(*fields)
    status, term, beta, size = fields
    return Answer(status, wrap(term), beta, size)


class Comparison(StrEnum):
    """Whether two terms are convertible. EQUAL is true, DIFFERENT false, and UNKNOWN neither."""

    EQUAL = "equal"
    DIFFERENT = "different"
    UNKNOWN = "unknown"

    def __bool__(self) -> bool:
        if self is Comparison.UNKNOWN:
            raise ValueError('an unknown comparison is neither true nor false; use `== "equal"`')
        return self is Comparison.EQUAL


def comparison(is_equal: bool | None) -> Comparison:
    """The comparison that the native module gave."""
    if is_equal is None:
        return Comparison.UNKNOWN
    return Comparison.EQUAL if is_equal else Comparison.DIFFERENT


class ParseError(ValueError):
    """A text cannot be read at `line` and `column`, from 1, of the argument called `name`."""

    def __init__(self, message: str, name: str, line: int, column: int) -> None:
        super().__init__(message, name, line, column)
        self.message, self.name, self.line, self.column = message, name, line, column

    def __str__(self) -> str:
        return f"{self.name}:{self.line}:{self.column}: {self.message}"


class KindError(ParseError):
    """The text of a type constructor is ill-kinded."""


class LimitError(Exception):
    """A limit was met by a call that has no verdict to give, such as parsing or printing."""

    def __init__(self, message: str, limit: Limit) -> None:
        super().__init__(message, limit)
        self.message, self.limit = message, limit

    def __str__(self) -> str:
        return self.message
