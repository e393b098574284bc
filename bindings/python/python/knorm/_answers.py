"""The verdict of a comparison, and the exceptions."""

import sys
import warnings
from enum import StrEnum
from typing import Literal

Limit = Literal["steps", "memory", "output", "time"]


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


class ReadingWarning(UserWarning):
    """A text was read, but likely not as it was meant. The message names the keyword to pass."""


def warn(message: str) -> None:
    """Issues a ReadingWarning at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReadingWarning, stacklevel=level)


class LimitError(Exception):
    """A limit was met by a call that has no verdict to give, such as parsing or printing."""

    def __init__(self, message: str, limit: Limit) -> None:
        super().__init__(message, limit)
        self.message, self.limit = message, limit

    def __str__(self) -> str:
        return self.message
