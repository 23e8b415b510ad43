import numpy as np
import pytest

from symc._core.envelope import solve_dense


@pytest.mark.parametrize("parts", [1, 2])
@pytest.mark.parametrize("size", [1, 2, 7, 40])
def test_agrees_with_a_dense_solve(size, parts):
    random = np.random.default_rng([size, parts])
    for _ in range(20):
        offsets = np.arange(size) - np.arange(size)[:, None]
        below, above = random.integers(1, 6, size=(2, size, 1))
        matrix = random.normal(size=(parts, size, size)) * (
            (-below <= offsets) & (offsets <= above)
        )
        matrix *= 10.0 ** random.integers(-8, 8, size=(size, 1))
        units = np.array([1, 1j][:parts])
        dense, solution = np.tensordot(units, matrix, 1), random.normal(size=(parts, size))
        product = dense @ (units @ solution)
        right = np.array([product.real, product.imag][:parts])
        assert solve_dense(matrix, right)
        np.testing.assert_allclose(right, solution, atol=1e-8)


def test_reports_a_singular_matrix():
    assert not solve_dense(np.ones((1, 3, 3)), np.ones((1, 3)))
