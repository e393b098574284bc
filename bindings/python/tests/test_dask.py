"""A real cluster of two worker processes on loopback, one of which is killed in each test."""

import logging
import os

import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import knorm
import knorm.dask


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # With no dashboard the scheduler still serves HTTP, by default on a fixed port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


class Killer(SchedulerPlugin):
    """Kills the worker that has just finished the third task, while it has others to do."""

    def __init__(self, scheduler, pids):
        self.scheduler, self.pids, self.finished, self.lost = scheduler, pids, 0, 0

    def transition(self, key, start, finish, *args, worker=None, **kwargs):
        if (start, finish) == ("processing", "memory"):
            self.finished += 1
            if self.finished >= 3 and not self.lost:
                self.lost = len(self.scheduler.workers[worker].processing)
                if self.lost:
                    os.kill(self.pids[worker], 9)


@pytest.fixture
def killer(client):
    client.wait_for_workers(2, timeout=300)
    scheduler = client.cluster.scheduler
    killer = Killer(scheduler, client.run(os.getpid))
    assert len({os.getpid(), *killer.pids.values()}) == 3
    scheduler.add_plugin(killer, name="killer")
    yield killer
    scheduler.remove_plugin("killer")


def test_a_corpus_survives_the_loss_of_a_worker(client, killer):
    terms = [*knorm.generate(3000, range(20, 60), measure="nodes"), "k a", "(", r"70 (\t. p t t)"]
    options = {"max_steps": 1000, "defs": r"k = \x y. x"}
    answers = list(knorm.dask.normalize_many(client, iter(terms), shard_size=200, **options))
    assert killer.lost > 0 and set(killer.pids) - set(client.nthreads())
    assert answers == list(knorm.normalize_many(terms, **options))


def test_a_census_survives_the_loss_of_a_worker(client, killer):
    rows = knorm.dask.census(client, range(18, 27), shards=16)
    assert killer.lost > 0 and set(killer.pids) - set(client.nthreads())
    assert rows == knorm.census(range(18, 27))


def test_bad_arguments_are_refused_before_any_task(client):
    with pytest.raises(knorm.ParseError):
        knorm.dask.normalize_many(client, ["a"], defs="a = (")
    with pytest.raises(ValueError, match="shards"):
        knorm.dask.census(client, 10, shards=0)


def test_terms_and_definitions_travel_whole(client):
    terms = [knorm.parse("sq 3"), "sq 4", knorm.App("sq", "5"), "\ud800", "9 9 9"]
    options = {"defs": {"sq": knorm.parse(r"\n. mul n n")}, "prelude": True, "max_steps": 99}
    answers = list(knorm.dask.normalize_many(client, terms, shard_size=2, **options))
    assert answers == list(knorm.normalize_many(terms, **options))
    assert [it.term.to("number") for it in answers[:3]] == ["9", "16", "25"]
