"""The moments of each statistic of a run's trajectories, in a form that can be added up from its shards.

They are an array `moments[which, statistic]`. The sums of powers are about the mean, and in units of the
column's greatest value, so that they stay in range for weights of 1e-200 and for lives of 1e200 hours.
"""

import numpy as np

COUNT, MEAN, LEAST, MOST, SQUARES, CUBES, FOURTHS = range(7)


def moments_of(rows: np.ndarray) -> np.ndarray:
    """`rows[statistic, trajectory]`, none of which is negative."""
    mean, most = rows.mean(axis=1), rows.max(axis=1)
    with np.errstate(invalid="ignore"):
        apart = rows - mean[:, None]
        apart /= _unit(most)[:, None]
        squared = apart * apart
        sums = [squared.sum(axis=1), np.einsum("ij,ij->i", squared, apart), np.einsum("ij,ij->i", squared, squared)]
    return np.array([np.full(len(rows), rows.shape[1]), mean, rows.min(axis=1), most, *sums])


def moments_of_batches(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """One column, of values of any sign that are known only by their sums over batches of these sizes.

    The second and third cumulants of independent values add up, so the batches give them without bias. `MOST` is only
    the unit of the sums.
    """
    mean = sums.sum() / sizes.sum()
    apart = sums - mean * sizes
    apart /= (unit := np.abs(apart).max() or 1.0)
    return np.array([sizes.sum(), mean, np.nan, unit * apart.any(), apart @ apart, apart**2 @ apart, np.nan])


def join_moments(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each part's sums are moved to the joint mean by the binomial theorem."""
    count, most = first[COUNT] + second[COUNT], np.maximum(first[MOST], second[MOST])
    mean = first[MEAN] * (first[COUNT] / count) + second[MEAN] * (second[COUNT] / count)
    sums = np.zeros((3, len(count)))
    with np.errstate(invalid="ignore"):
        for part in (first, second):
            shift, scale, own = (part[MEAN] - mean) / _unit(most), part[MOST] / _unit(most), part[COUNT]
            squares, cubes, fourths = part[SQUARES] * scale**2, part[CUBES] * scale**3, part[FOURTHS] * scale**4
            sums[0] += squares + own * shift**2
            sums[1] += cubes + 3 * shift * squares + own * shift**3
            sums[2] += fourths + 4 * shift * cubes + 6 * shift**2 * squares + own * shift**4
    return np.array([count, mean, np.minimum(first[LEAST], second[LEAST]), most, *sums])


def effective_count(column: np.ndarray, origin: float = 0.0) -> float:
    """How many values carry the mean's distance from `origin`. If they are all 0 or 1, it is the number of ones."""
    if not column[MOST] or not (apart := float((column[MEAN] - origin) / column[MOST]) ** 2):
        return 0.0
    return float(column[COUNT] * apart / (apart + column[SQUARES] / column[COUNT]))


def effective_count_of_variance(column: np.ndarray) -> float:
    """How many values carry the variance. Under a heavy tail these stay few, however many values there are."""
    return float(column[SQUARES] ** 2 / column[FOURTHS] if column[FOURTHS] else column[COUNT])


def _unit(most: np.ndarray) -> np.ndarray:
    return np.where(most > 0, most, 1.0)
