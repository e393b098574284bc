import pytest

import knorm


def test_all_terms_are_listed_once():
    # OEIS A114852 and A220894.
    counts = [len(set(knorm.generate_all(bits))) for bits in range(4, 19)]
    assert counts == [1, 0, 1, 1, 2, 1, 6, 5, 13, 14, 37, 44, 101, 134, 298]
    terms = list(knorm.generate_all(range(7), measure="inner"))
    assert len(terms) == len(set(terms)) == 1 + 3 + 14 + 82 + 579 + 4741
    assert [it.to("debruijn") for it in knorm.generate_all(1, measure="nodes", free=2)] == [
        "1",
        "2",
    ]


def test_a_seed_gives_the_terms_of_the_command_line():
    # knorm gen --count 3 --size 20..40 --seed 7 --to blc
    assert [term.to("blc") for term in knorm.generate(3, range(20, 41), seed=7)] == [
        "000001000111001111001111000000000100010",
        "0000000110011000000110110",
        "0000010111000011101010",
    ]


def test_random_terms_have_their_sizes_and_typed_ones_normalize():
    terms = list(knorm.generate(300, range(30, 33), measure="nodes", typed=True))
    assert len(terms) == 300 and {term.size for term in terms} == {30, 31, 32}
    assert {answer.status for answer in knorm.normalize_many(terms)} == {"normal"}


def test_the_census_agrees_with_published_counts():
    # John Tromp's table, and OEIS A333479.
    assert knorm.census(range(22, 25)) == [
        knorm.Census(22, 2736, 2729, 7, 0, 24),
        knorm.Census(23, 4405, 4405, 0, 0, 26),
        knorm.Census(24, 8574, 8549, 25, 0, 30),
    ]
    assert [knorm.census(18, shard=(k, 3))[0].closed for k in (1, 2, 3)] == [100, 99, 99]
    assert knorm.census(18, max_steps=0)[0].unknown > 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: knorm.generate(1, 5), "no term has size 5"),
        (lambda: knorm.generate(-1, 20), "count"),
        (lambda: knorm.generate(1, range(20, 40, 2)), "no step"),
        (lambda: knorm.generate(1, range(9, 9)), "rising"),
        (lambda: knorm.generate(1, 20, measure="bytes"), "bits"),
        (lambda: knorm.generate_all(500), "over 2\\^64"),
        (lambda: knorm.census(range(4, 500)), "over 2\\^64"),
        (lambda: knorm.census(10, shard=(3, 2)), "no shard 3 of 2"),
    ],
)
def test_bad_requests_are_refused_at_the_call(call, words):
    with pytest.raises(ValueError, match=words):
        call()
