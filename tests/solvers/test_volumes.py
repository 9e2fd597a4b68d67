import itertools

import numpy as np
import pytest
from scipy import ndimage

from denoise_tune import count_groups, fused_lasso
from denoise_tune.solvers.tv import label_groups, solve
from denoise_tune.solvers.tv.reference import objective, reference_fused_lasso

STRENGTHS = [0.3, (2.0, 0.25, 0.25), (0.05, 1.0, 0.5), (0, 0.5, 0.2), (0.5, 0, 1), (0.7, 0, 0)]


def rounded(shape, holes=0.0):
    rng = np.random.default_rng(0)
    return np.where(rng.random(shape) < holes, np.nan, rng.integers(0, 4, shape))


@pytest.mark.parametrize("shape", [(5, 6, 7), (1, 8, 9), (17, 1, 1), (9, 1, 8), (2, 30, 2)])
@pytest.mark.parametrize("lam", STRENGTHS)
@pytest.mark.parametrize(("jitter", "holes"), [(0, 0), (1, 0.2)])
def test_a_volume_matches_the_reference(shape, lam, jitter, holes):
    pytest.importorskip("cvxpy")
    y = rounded(shape, holes) + np.random.default_rng(1).normal(0, jitter, shape)
    ours, theirs = fused_lasso(y, lam), reference_fused_lasso(y, lam)
    assert objective(y, ours, lam) <= objective(y, theirs, lam) + 1e-12
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


@pytest.mark.parametrize("lam", [(0.1, 0.9), (2, 0), (0, 0.4)])
def test_a_plane_with_unequal_strengths_matches_the_reference(lam):
    pytest.importorskip("cvxpy")
    y = rounded((9, 11), 0.1)
    ours, theirs = fused_lasso(y, lam), reference_fused_lasso(y, lam)
    assert objective(y, ours, lam) <= objective(y, theirs, lam) + 1e-12
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_no_depth_strength_gives_each_slice_its_own_solution():
    y = rounded((4, 30, 20), 0.05)
    y[2] = 1
    np.testing.assert_array_equal(fused_lasso(y, (0, 0.6, 0.6)), [fused_lasso(s, 0.6) for s in y])


def test_a_vast_depth_strength_gives_the_solution_of_the_mean_slice():
    y = np.random.default_rng(0).standard_normal((6, 30, 20))
    expected = np.broadcast_to(fused_lasso(y.mean(axis=0), 0.2), y.shape)
    np.testing.assert_allclose(fused_lasso(y, (1e300, 0.2, 0.2)), expected, atol=1e-11, rtol=0)


def test_a_tiny_depth_strength_is_as_good_as_none():
    y = rounded((6, 30, 20))
    tiny, none = (fused_lasso(y, (depth, 0.4, 0.4)) for depth in (1e-300, 0))
    np.testing.assert_allclose(tiny, none, atol=1e-11, rtol=0)


def test_any_start_gives_the_same_solution_and_groups():
    y = rounded((12, 20, 16), 0.05)
    cold = {lam: solve(y, lam) for lam in [*STRENGTHS, 0]}
    for before, lam in itertools.product(cold, repeat=2):
        warm = solve(y, lam, cold[before].start).estimate
        np.testing.assert_allclose(warm, cold[lam].estimate, atol=1e-11, rtol=0)
    warm = solve(y, 0.3, cold[0, 0.5, 0.2].start).estimate
    assert count_groups(warm) == count_groups(cold[0.3].estimate) == count_groups(warm.round(9))


def test_a_long_volume_is_solved_alike_along_any_axis():
    y, lam = rounded((1000, 30, 40)), (0.4, 0.2, 0.25)
    x, turned = fused_lasso(y, lam), fused_lasso(y.T, lam[::-1]).T
    np.testing.assert_allclose(turned, x, atol=1e-11, rtol=0)
    assert count_groups(turned) == count_groups(x) == count_groups(x.round(9))


@pytest.mark.parametrize("across_depth", [True, False])
def test_labels_are_the_connected_sets_of_each_value(across_depth):
    y = rounded((7, 9, 11), 0.1)
    structure = ndimage.generate_binary_structure(3, 1)
    structure[::2] &= across_depth
    labels, count = label_groups(y, across_depth)
    parts = [ndimage.label(y == value, structure) for value in range(4)]
    assert count == labels.max() == sum(number for _, number in parts)
    assert all(len(set(zip(p[p > 0], labels[p > 0], strict=True))) == n for p, n in parts)
    np.testing.assert_array_equal(labels == 0, np.isnan(y))
