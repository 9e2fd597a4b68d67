import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from denoise_tune import count_groups, fused_lasso
from denoise_tune.solvers.tv import coarse, needs_compiling, solve
from denoise_tune.solvers.tv.approximate import (
    Descent,
    Guess,
    improve_flow,
    run_banded_pass,
    run_pass,
)
from denoise_tune.solvers.tv.certify import MERGE_ROUNDS, Graph, certify
from denoise_tune.solvers.tv.layout import Layout
from denoise_tune.solvers.tv.line import line_flow
from denoise_tune.solvers.tv.reference import objective, reference_fused_lasso

KINDS = {
    "noise": lambda rng, shape: rng.standard_normal(shape),
    "tied": lambda rng, shape: rng.integers(0, 4, shape).astype(float),
    "constant": lambda rng, shape: np.full(shape, 0.1),
    "ramp": lambda rng, shape: np.indices(shape).sum(axis=0) / 7,
    "checkerboard": lambda rng, shape: np.indices(shape).sum(axis=0) % 2.0,
}


@st.composite
def images(draw):
    shape = draw(st.tuples(st.integers(1, 70), st.integers(1, 70)))
    kind = draw(st.sampled_from(sorted(KINDS)))
    return KINDS[kind](np.random.default_rng(draw(st.integers(0, 2**32))), shape)


@st.composite
def volumes(draw):
    shape = draw(st.tuples(*[st.integers(1, 16)] * 3))
    kind = draw(st.sampled_from(sorted(KINDS)))
    return KINDS[kind](np.random.default_rng(draw(st.integers(0, 2**32))), shape)


lams = st.sampled_from([0.25, 0.5, 1.0]) | st.floats(-3, 2).map(lambda power: 10**power)


def padded(image):
    grid = Layout.of(*image.shape)
    y = np.full(grid.size, np.nan)
    grid.picture(y)[:] = image
    return grid, y


@pytest.mark.parametrize("run", [203, 204, 205])
def test_solutions_and_groups_match_the_authors(shared, run):
    saved = np.load(shared / "parrot" / f"run{run}.npz")
    ours = np.array([fused_lasso(saved["noisy"], lam) for lam in saved["lambdas"]])
    for index, theirs in zip(saved["solution_index"], saved["solutions"], strict=True):
        if (run, index) == (204, 26):
            # This saved solution is not the minimum: 96 pixels are off, and cvxpy agrees with us.
            y, lam = saved["noisy"], saved["lambdas"][index]
            assert objective(y, ours[index], lam) < objective(y, theirs, lam) - 5e-6
            assert np.count_nonzero(np.abs(ours[index] - theirs) >= 1e-9) == 96
        else:
            assert np.abs(ours[index] - theirs).max() < 1e-9
    excess = np.array([count_groups(x) for x in ours]) - saved["groups"]
    assert not excess[:28].any()
    assert np.abs(excess).max() <= 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 17), (17, 1), (9, 11)])
@pytest.mark.parametrize("lam", [0.05, 0.5, 4.0])
def test_objective_is_never_above_the_reference(kind, shape, lam):
    pytest.importorskip("cvxpy")
    y = KINDS[kind](np.random.default_rng(0), shape)
    ours, theirs = fused_lasso(y, lam), reference_fused_lasso(y, lam)
    assert objective(y, ours, lam) <= objective(y, theirs, lam) + 1e-12
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


@given(
    images() | volumes(),
    lams.map(lambda lam: (lam,) * 3) | st.tuples(lams, lams, lams),
    st.sampled_from([0, 1, MERGE_ROUNDS]),
    st.booleans(),
    st.booleans(),
)
def test_the_proof_meets_the_optimality_conditions_from_any_guess(y, lam, rounds, wild, holes):
    rng, lam = np.random.default_rng(0), lam[: y.ndim]
    if holes:
        y = np.where(rng.random(y.shape) < 0.2, np.nan, y)
    grid, flat = padded(y)
    guess = Guess.of(lam, grid)
    improve_flow(Descent.of(flat, lam, grid, guess), grid, 0, 0)
    if wild:
        for flow, bound in zip(*guess, strict=True):
            flow[:] = np.where(flow, bound * rng.integers(-1, 2, flow.shape), 0)
    graph = Graph.of(flat, lam, grid)
    certify(graph, guess, grid, rounds)

    x = grid.picture(graph.value)
    outflow = np.zeros(y.shape)
    for axis in range(y.ndim):
        flow = grid.picture(graph.flow[axis :: y.ndim].copy())
        drop = -np.diff(x, axis=axis, append=np.nan)
        assert np.abs(flow).max() <= lam[axis] * (1 + 1e-12)
        assert not flow[np.isnan(drop)].any()
        steps = np.abs(drop) > 1e-10
        np.testing.assert_allclose(flow[steps], lam[axis] * np.sign(drop[steps]), rtol=1e-10)
        outflow += np.diff(flow, axis=axis, prepend=0)
    np.testing.assert_allclose(x, y - outflow, atol=1e-9)
    np.testing.assert_allclose(x, solve(y, lam).estimate, atol=1e-10)


@pytest.mark.parametrize("cliff", [0, 1e9])
@pytest.mark.parametrize(("shape", "lam"), [((90, 130), (0.5, 0.5)), ((9, 8, 99), (0.5, 0.1, 0.2))])
def test_descent_alone_comes_close_and_stays_feasible(cliff, shape, lam):
    y = np.random.default_rng(0).standard_normal(shape)
    y[..., 60:] += cliff
    grid, flat = padded(y)
    guess = Guess.of(lam, grid)
    improve_flow(Descent.of(flat, lam, grid, guess), grid, 0, 400)
    shares = guess.into_shares(grid)
    assert np.abs(shares).max() <= 1
    outflow = sum(lam[a] * np.diff(shares[a], axis=a, prepend=0) for a in range(y.ndim))
    np.testing.assert_allclose(y - outflow, fused_lasso(y, lam), atol=5e-3, rtol=0)


@pytest.mark.parametrize("shape", [(5, 100, 90), (40, 31, 300), (3, 4, 3000)])
def test_bands_descend_exactly_as_whole_slices_do(shape):
    grid, flat = padded(np.random.default_rng(0).standard_normal(shape))
    lam, flows = (0.9, 0.5, 0.6), []
    for run in (run_pass, run_banded_pass):
        guess = Guess.of(lam, grid)
        run(Descent.of(flat, lam, grid, guess), grid, 4, 22)
        flows.append(guess.flow)
    np.testing.assert_array_equal(*flows)


@given(images() | volumes(), lams, st.integers(-9, 9))
def test_solution_scales_with_the_image(y, lam, power):
    plain, scaled = fused_lasso(y, lam), fused_lasso(y * 10.0**power, lam * 10.0**power)
    np.testing.assert_allclose(scaled / 10.0**power, plain, atol=1e-10)
    assert count_groups(scaled) == count_groups(plain)


@given(images() | volumes(), lams, st.floats(-100, 100))
def test_solution_follows_shifts_and_transposes(y, lam, shift):
    plain = fused_lasso(y, lam)
    np.testing.assert_allclose(fused_lasso(y + shift, lam) - shift, plain, atol=1e-10)
    np.testing.assert_allclose(fused_lasso(y.T, lam).T, plain, atol=1e-10)
    assert count_groups(fused_lasso(y.T, lam)) == count_groups(plain)


def test_a_large_offset_changes_nothing():
    y = np.random.default_rng(0).standard_normal((128, 128))
    plain, shifted = fused_lasso(y, 0.6), fused_lasso(y + 1e6, 0.6)
    np.testing.assert_allclose(shifted - 1e6, plain, atol=1e-9, rtol=0)
    assert count_groups(shifted) == count_groups(plain)


def test_the_size_of_an_outlier_does_not_reach_its_neighbours():
    y = np.random.default_rng(0).standard_normal((40, 40))
    hot, sentinel = y.copy(), y.copy()
    hot[0, 0], sentinel[0, 0] = -100, -3e38
    np.testing.assert_allclose(fused_lasso(sentinel, 1)[1:], fused_lasso(hot, 1)[1:], atol=1e-12)


def test_extreme_strengths_give_the_image_and_its_mean():
    y = np.random.default_rng(0).standard_normal((60, 50))
    np.testing.assert_array_equal(fused_lasso(y, 0), y)
    np.testing.assert_allclose(fused_lasso(y, 1e-300), y, atol=1e-15)
    np.testing.assert_allclose(fused_lasso(y, 1e300), y.mean(), atol=1e-10)


def test_a_warm_start_gives_the_same_groups():
    y = np.random.default_rng(0).integers(0, 9, (80, 80)).astype(float)
    warm, cold = solve(y, 1.5, solve(y, 0.4).start).estimate, solve(y, 1.5).estimate
    np.testing.assert_allclose(warm, cold, atol=1e-12)
    assert count_groups(warm) == count_groups(cold) == count_groups(cold.round(9))


def test_missing_pixels_cut_the_image_and_come_back():
    y = np.random.default_rng(0).standard_normal((20, 21))
    y[:, 10] = [np.nan, np.inf] * 10
    x = fused_lasso(y, 0.7)
    np.testing.assert_array_equal(x[:, 10], y[:, 10])
    np.testing.assert_allclose(x[:, :10], fused_lasso(y[:, :10], 0.7), atol=1e-12)


@given(images() | volumes())
def test_groups_are_the_connected_sets_of_each_value(y):
    y = np.round(y)
    assert count_groups(y) == sum(ndimage.label(y == value)[1] for value in np.unique(y))


@pytest.mark.parametrize(
    ("image", "lam", "cause"),
    [
        (np.zeros(4), 1, "2D or 3D"),
        (np.zeros((2, 2, 2, 2)), 1, "2D or 3D"),
        (np.zeros((2, 2, 2)), (1, 1), "3 axes, not 2"),
        (np.zeros((2, 2)), np.array([1, -1]), r"lam\[1\] must be zero or more"),
        (np.zeros((2, 2)), [[1, 1], [1, 1]], "must be a number"),
        (np.zeros((2, 2)), "12", "must be a number"),
        (np.zeros((0, 3)), 1, "empty"),
        (np.zeros((2, 2), complex), 1, "real"),
        (np.zeros((2, 2)), -1, "zero or more"),
        (np.zeros((2, 2)), np.nan, "finite"),
    ],
)
def test_bad_arguments_are_named(image, lam, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        fused_lasso(image, lam)


def test_nothing_needs_compiling_after_a_solve():
    fused_lasso([[0, 4]] * 2, 1)
    assert not needs_compiling()


@given(st.integers(0, 2**32), st.integers(2, 400), lams, st.booleans())
def test_the_flow_along_a_line_is_already_the_optimal_one(seed, length, lam, holes):
    rng = np.random.default_rng(seed)
    line = np.cumsum(rng.standard_normal(length)) / 3
    line[holes & (rng.random(length) < 0.1)] = np.nan
    flow = lam * line_flow(line, lam).astype(float)
    # Two equal rows have the solution of one, and take the general path.
    expected = fused_lasso(np.vstack([line, line]), lam)[0]
    np.testing.assert_allclose(line - np.diff(flow, prepend=0), expected, atol=1e-6 * lam + 1e-9)


def test_a_coarse_start_is_near_and_changes_no_solution(monkeypatch):
    y = np.indices((131, 150)).sum(axis=0) / 30 + np.random.default_rng(0).normal(0, 1, (131, 150))
    assert coarse.coarse_effort(y, 30) == 4
    optimal = solve(y, 30)
    assert (
        np.abs(np.subtract(coarse.coarse_start(y, (30, 30), 4), optimal.start.shares)).mean() < 0.1
    )
    monkeypatch.setattr(coarse, "STRONG", np.inf)
    np.testing.assert_allclose(solve(y, 30).estimate, optimal.estimate, atol=1e-10)


def test_a_long_strip_is_solved_as_its_transpose():
    y = np.random.default_rng(0).standard_normal((3, 9000))
    np.testing.assert_array_equal(fused_lasso(y, 0.8), fused_lasso(y.T, 0.8).T)
