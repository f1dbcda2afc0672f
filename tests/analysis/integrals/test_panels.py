import numpy as np
import pytest

from fastrel.kernels.integrals.panels import COLUMNS, ROWS, add_panels


@pytest.mark.parametrize("seed", range(8))
def test_sums_and_errors_are_those_of_the_plain_formula(seed):
    random = np.random.default_rng(seed)
    layers, rows, columns, products = random.integers(1, 4, 4) * [1, ROWS, COLUMNS, 1]
    outer, inner = (random.random((layers, count, products, 5, 15)) for count in (rows, columns))
    weights, before = random.normal(size=(5, 22)), random.normal(size=(layers, rows, columns))
    earlier = random.random(before.shape if seed % 2 else (0, 0, 0))
    common = random.normal(size=(layers, 5, 2, columns))
    sums, errors = before.copy(), np.zeros((5, COLUMNS))
    tables = (table.reshape(*table.shape[:3], -1) for table in (outer, inner))
    add_panels(*tables, weights, common, 1, 4, earlier, np.empty(10_000), sums, errors)

    curve = np.einsum("lrkpn,lckpn->lrcpn", outer, inner)[..., 1:4, :]
    right = before + np.einsum("lrcpn,pn->lrc", curve, weights[1:4, :15]) + common[:, None, 1:4, 0].sum(axis=2)
    error = np.einsum("lrcpn,pn->lrcp", curve, np.delete(weights, range(8, 15), axis=1)[1:4])
    error += common[:, None, 1:4, 1].swapaxes(2, 3)
    shares = abs(error / (right + earlier if earlier.size else right)[..., None])
    np.testing.assert_allclose(sums, right, atol=1e-12)
    np.testing.assert_allclose(errors.max(axis=1), [0, *shares.max(axis=(0, 1, 2)), 0], rtol=1e-9)
