"""Random terms, all the terms of a size, and the census."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from typing import Unpack

from . import _native
from ._native import Term
from ._options import Limits, Measure, threads, whole

# Every term that the prover cannot decide runs to this limit, so it is lower than for `normalize`.
_CENSUS_STEPS = 10**7


def generate(
    count: int,
    size: int | range,
    *,
    seed: int = 0,
    measure: Measure = "bits",
    free: int = 0,
    typed: bool = False,
) -> Iterator[Term]:
    """Yields `count` random terms: those of `knorm gen` for the same seed, on every machine.

    Each takes a size evenly from the range, and is uniform among the terms of that size with
    up to `free` loose indices. `typed` terms are simply typed, so they normalize, and not uniform.
    """
    ends = sizes(size)[0], sizes(size)[-1]
    listing = _native.Listing.random(ends, measure, _free(free), whole("seed", seed), typed)
    return _terms([listing], whole("count", count))


def generate_all(size: int | range, *, measure: Measure = "bits", free: int = 0) -> Iterator[Term]:
    """Yields every term of each size, in the order of `knorm gen --all`."""
    return _terms([_native.Listing.all(it, measure, _free(free)) for it in sizes(size)], 2**64 - 1)


def _terms(listings: Iterable[_native.Listing], end: int) -> Iterator[Term]:
    for listing in listings:
        position = 0
        while terms := listing.take(position, end):
            position += len(terms)
            yield from terms


def _free(free: int) -> int:
    return whole("free", free, most=2**16 - 1)


def sizes(size: int | range) -> range:
    """One size or several, as a range that is not empty."""
    if not isinstance(size, range):
        size = whole("size", size)
        size = range(size, size + 1)
    if not size or size.step != 1:
        raise ValueError(f"size must be a number or a rising range with no step, not {size!r}")
    whole("size", size[0])
    whole("size", size[-1], most=2**32 - 1)
    return size


@dataclass(frozen=True)
class Census:
    """The verdicts on the closed terms of `size` bits, with the fields of `knorm census --json`."""

    size: int
    closed: int
    normalizing: int
    diverging: int
    unknown: int
    largest_bits: int

    def __repr__(self) -> str:
        fields = (f"{name}={_native.roughly(value)}" for name, value in asdict(self).items())
        return f"Census({', '.join(fields)})"


def census(
    size: int | range,
    *,
    shard: tuple[int, int] = (1, 1),
    jobs: int | None = None,
    **limits: Unpack[Limits],
) -> list[Census]:
    """Normalizes every closed term of each size in bits, on `jobs` threads.

    The shard (k, n) has every nth term, from the kth. `max_steps` is 10,000,000 unless it is given.
    """
    limits.setdefault("max_steps", _CENSUS_STEPS)
    part, parts = (whole("shard", it, least=1) for it in shard)
    options = (part, parts), limits, threads(jobs)
    return [Census(*_native.census(it, *options)) for it in countable(size)]


def countable(size: int | range) -> range:
    """As `sizes`, refusing at once a size whose terms are too many to list."""
    for bits in sizes(size):
        _native.Listing.all(bits, "bits", 0)
    return sizes(size)
