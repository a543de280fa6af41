"""Usage: peers.py PEER A.npy B.npy. Prints the seconds of each pass, and the answers."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

K = 10
Run = Callable[[], np.ndarray]


def ckdtree(points: np.ndarray, queries: np.ndarray) -> tuple[Run, int]:
    from scipy.spatial import cKDTree

    tree = cKDTree(points)
    return lambda: tree.query(queries, K, workers=1)[0], 3


def flat(points: np.ndarray, queries: np.ndarray) -> tuple[Run, int]:
    """One BLAS matrix-vector product for each query."""
    halves = (points * points).sum(axis=1) / 2

    def nearest(q: np.ndarray) -> np.ndarray:
        best = np.argpartition(halves - points @ q, K)[:K]
        return np.sort(np.linalg.norm(points[best] - q, axis=1))

    return lambda: np.array([nearest(q) for q in queries]), 3


def faiss(points: np.ndarray, queries: np.ndarray) -> tuple[Run, int]:
    from faiss import IndexFlatL2

    index = IndexFlatL2(points.shape[1])
    index.add(points)
    return lambda: np.sqrt([index.search(q[None], K)[0][0] for q in queries]), 3


def allpairs(points: np.ndarray, _: np.ndarray) -> tuple[Run, int]:
    """Every point's distance to its nearest other, by BLAS matrix products."""
    halves = (points * points).sum(axis=1) / 2

    def nearest(start: int) -> np.ndarray:
        block = points[start : start + 1000]
        scores = block @ points.T
        scores -= halves
        rows = np.arange(len(block))
        scores[rows, start + rows] = -np.inf
        return np.linalg.norm(points[scores.argmax(axis=1)] - block, axis=1)

    return lambda: np.concatenate([nearest(start) for start in range(0, len(points), 1000)]), 1


def delaunay(points: np.ndarray, _: np.ndarray) -> tuple[Run, int]:
    """The MST's total length, from the Delaunay graph."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    def total() -> np.ndarray:
        distinct = np.unique(points, axis=0)
        starts, ends = Delaunay(distinct).vertex_neighbor_vertices
        lengths = np.linalg.norm(np.repeat(distinct, np.diff(starts), axis=0) - distinct[ends], axis=1)
        return np.array(minimum_spanning_tree(csr_matrix((lengths, ends, starts))).sum())

    return total, 1


def gudhi(a: np.ndarray, b: np.ndarray) -> tuple[Run, int]:
    from gudhi import bottleneck_distance

    return lambda: np.array(bottleneck_distance(a, b, 0)), 1


def main() -> None:
    peers = {peer.__name__: peer for peer in (ckdtree, flat, faiss, allpairs, delaunay, gudhi)}
    run, count = peers[sys.argv[1]](np.load(sys.argv[2]), np.load(sys.argv[3]))
    passes = []
    for _ in range(count):
        start = time.perf_counter()
        answers = run()
        passes.append(time.perf_counter() - start)
    json.dump({"passes": passes, "answers": answers.ravel().tolist()}, sys.stdout)


if __name__ == "__main__":
    main()
