"""A corpus or a census on a cluster of Dask's `distributed`, a shard to a task.

Dask does all the scheduling, and runs the shards of a lost worker again. A task uses one thread
unless `jobs` says more, since a worker runs a task on each of its own threads. `max_memory` is for
each task.

A shard and its answers each travel as one string of bytes, made of plain texts and numbers. Dask
would look through a list for its own keys, and pickling terms one by one costs more than reducing them.
"""

import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from itertools import islice
from typing import Any, Literal, Unpack

try:
    from distributed import Client, Future
except ModuleNotFoundError as error:
    error.add_note("knorm.dask needs Dask: install knorm with its extra, `knorm[dask]`")
    raise

from . import _generate, _native, _reduce
from ._generate import Census
from ._native import Answer, Term
from ._options import Defs, Limits, Machine, Strategy, Syntax, threads, whole

__all__ = ["census", "normalize_many"]


class _Options(Limits, total=False):
    syntax: Syntax
    index_base: Literal[0, 1]
    defs: Defs
    prelude: bool
    machine: Machine
    strategy: Strategy
    eta: bool


def normalize_many(
    client: Client,
    terms: Iterable[Term | str],
    *,
    shard_size: int = 10_000,
    jobs: int | None = 1,
    **options: Unpack[_Options],
) -> Generator[Answer[Term], None, None]:
    """Yields what `knorm.normalize_many` would, with `shard_size` consecutive terms to a task.

    Terms are taken lazily and sent to the workers, which need no shared files. About two shards for
    each thread of the cluster are under way at a time.
    """
    # A faulty option is refused here, and not once by every task.
    _reduce.normalize_many((), jobs=1, **options).close()
    shards = _shards(_reduce.several(terms), whole("shard_size", shard_size, least=1), options)
    # Not every kind of mapping pickles.
    if not isinstance(defs := options.get("defs", ""), str):
        options["defs"] = dict(defs)
    return _answers(client, shards, {**options, "jobs": threads(jobs)})


def _shards(terms: Iterator[Term | str], size: int, options: _Options) -> Iterator[bytes]:
    notation = options.get("syntax", "lam"), options.get("index_base", 1)
    reading = *notation, options.get("defs", ""), options.get("prelude", False)
    while shard := list(islice(terms, size)):
        yield pickle.dumps(_native.texts(shard, reading))


def _answers(
    client: Client, shards: Iterator[bytes], options: dict[str, Any]
) -> Generator[Answer[Term], None, None]:
    running: deque[Future[bytes]] = deque()
    packed_options = pickle.dumps(options)

    def oldest() -> list[Answer[Term]]:
        return _native.from_rows(pickle.loads(running.popleft().result()))

    try:
        for shard in shards:
            running.append(client.submit(_normalize, shard, packed_options, pure=False))
            # Workers come and go, so they are counted each time.
            while len(running) > 2 * max(1, sum(client.nthreads().values())):
                yield from oldest()
        while running:
            yield from oldest()
    finally:
        for future in running:
            future.release()


def _normalize(shard: bytes, options: bytes) -> bytes:
    answers = _reduce.normalize_many(pickle.loads(shard), **pickle.loads(options))
    return pickle.dumps(_native.to_rows(list(answers)))


def census(
    client: Client,
    size: int | range,
    *,
    shards: int = 64,
    jobs: int | None = 1,
    **limits: Unpack[Limits],
) -> list[Census]:
    """What `knorm.census` gives, from `shards` tasks, each of which has its share of every size."""
    # A faulty limit is refused here, and not once by every task.
    _generate.census(0, jobs=1, **limits)
    parts, size = whole("shards", shards, least=1), _generate.countable(size)
    options = {**limits, "jobs": threads(jobs), "pure": False}
    futures = [
        client.submit(_generate.census, size, shard=(part, parts), **options)
        for part in range(1, parts + 1)
    ]
    try:
        return [_total(rows) for rows in zip(*client.gather(futures), strict=True)]
    finally:
        for future in futures:
            future.release()


def _total(rows: tuple[Census, ...]) -> Census:
    return Census(
        size=rows[0].size,
        closed=sum(row.closed for row in rows),
        normalizing=sum(row.normalizing for row in rows),
        diverging=sum(row.diverging for row in rows),
        unknown=sum(row.unknown for row in rows),
        largest_bits=max(row.largest_bits for row in rows),
    )
