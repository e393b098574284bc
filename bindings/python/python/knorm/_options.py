"""The keyword arguments that several functions share, and their checks."""

import operator
from collections.abc import Mapping
from typing import Literal, SupportsIndex, TypedDict

from ._native import Term

Syntax = Literal["lam", "tromp", "textbook", "sexpr", "krivine", "debruijn", "digits", "blc"]
Machine = Literal["shared", "kn", "reference"]
Strategy = Literal["normal", "head", "weak", "cbv"]
Measure = Literal["bits", "nodes", "inner"]
Defs = str | Mapping[str, Term | str]

MAX_OUTPUT = 1 << 30


class Limits(TypedDict, total=False):
    """What one term may spend: β steps, bytes or a size such as "1GiB", and seconds."""

    max_steps: int | float
    max_memory: int | float | str
    timeout: float | None


def threads(jobs: int | None) -> int | None:
    """A number of worker threads, or None for one on each core."""
    return None if jobs is None else whole("jobs", jobs, least=1, most=4096)


def whole(name: str, value: object, *, least: int = 0, most: int = 2**64 - 1) -> int:
    """`value` as an int. It may be a float such as 1e6, or one of NumPy's integers."""
    if isinstance(value, float) and value.is_integer():
        number = int(value)
    elif isinstance(value, int | SupportsIndex):
        number = operator.index(value)
    else:
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= number <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value!r}")
    return number
