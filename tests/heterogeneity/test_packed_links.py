"""However the links are laid out, their sum is the plain one."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import KDTree

from semis.core.links import Links
from semis.heterogeneity._packed_links import PackedLinks

SIDE = 60
N = SIDE**2


def nearest(k, rng):
    xy = rng.random((N, 2))
    found = KDTree(xy).query(xy, k + 1)[1][:, 1:]
    return sparse.csr_array((np.ones(k * N), found.ravel(), k * np.arange(N + 1)), (N, N))


def rook(_):
    line = sparse.eye(SIDE, k=1) + sparse.eye(SIDE, k=-1)
    return sparse.csr_array(sparse.kronsum(line, line))


def with_weights(matrix, weights):
    matrix.data = weights(matrix.nnz).astype(float)
    return matrix


GRAPHS = {
    "one neighbour": lambda rng: nearest(1, rng),
    "eleven neighbours": lambda rng: nearest(11, rng),
    "a grid": rook,
    "a grid and more": lambda rng: rook(rng) + nearest(3, rng),
    "a few weights": lambda rng: with_weights(nearest(8, rng), lambda m: rng.integers(1, 4, m)),
    "any weights": lambda rng: with_weights(nearest(8, rng), rng.random),
}


@pytest.mark.parametrize("graph", GRAPHS)
def test_packed_sums_match_the_matrix(graph):
    rng = np.random.default_rng(0)
    matrix, z = GRAPHS[graph](rng), rng.normal(1, 1, N)
    packed, links = PackedLinks.of(Links.of(matrix), N), matrix.tocoo()
    squares = links.data @ (z[links.row] - z[links.col]) ** 2
    assert packed.cross_sum(z, True) == pytest.approx(z @ matrix @ z, rel=1e-12)
    assert packed.cross_sum(z, False) == pytest.approx(squares, rel=1e-12)
