"""The verdict on the seeded families that the benchmark runs too."""

import pytest

from benchmarks.constraint_families import FAMILIES, has_minimum, solve


def assert_true_verdict(name, seed, disguise, has_derivatives):
    result, is_right = solve(name, seed, disguise, has_derivatives)
    assert is_right or not result.success, (seed, result)
    if disguise != "origin" and has_minimum(name):
        assert result.success, (seed, result)


@pytest.mark.parametrize("has_derivatives", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family(name, has_derivatives):
    assert_true_verdict(name, int(has_derivatives), "units", has_derivatives)


@pytest.mark.slow
@pytest.mark.parametrize("has_derivatives", [False, True])
@pytest.mark.parametrize("disguise", ["plain", "units", "origin"])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_with_more_seeds(name, disguise, has_derivatives):
    for seed in (2, 3):
        assert_true_verdict(name, seed, disguise, has_derivatives)
