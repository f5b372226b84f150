"""Dense linear algebra for matrices so small that a call to LAPACK costs more than the work."""

import numpy as np

from mtma.kernels.jit import inner, kernel

FLOOR = 1e-10  # the smallest scale: an exact fit gets this in place of zero


@inner
def zeros(size: int) -> np.ndarray:
    """A vector of zeros. ``np.zeros`` compiles three functions for each kind of array."""
    out = np.empty(size)
    for i in range(size):
        out[i] = 0.0
    return out


@inner
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of two vectors."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inner
def add(out: np.ndarray, factor: float, x: np.ndarray) -> None:
    """out += factor * x."""
    for i in range(out.size):
        out[i] += factor * x[i]


@inner
def residuals(Xt: np.ndarray, y: np.ndarray, b: np.ndarray) -> np.ndarray:
    """y - X b."""
    r = y.copy()
    for j in range(b.size):
        if b[j] != 0.0:
            add(r, -b[j], Xt[j])
    return r


@inner
def products(Xt: np.ndarray, v: np.ndarray) -> np.ndarray:
    """X' v."""
    out = np.empty(len(Xt))
    for j in range(len(Xt)):
        out[j] = dot(Xt[j], v)
    return out


@kernel
def orthonormal(Xt: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q' and R of the columns in ``mask``, by Gram-Schmidt applied twice."""
    k = 0
    for j in range(mask.size):
        k += mask[j]
    Qt, R = np.empty((k, Xt.shape[1])), np.empty((k, k))
    a = 0
    for j in range(mask.size):
        if mask[j]:
            q = Xt[j].copy()
            for again in range(2):
                for b in range(a):
                    share = dot(Qt[b], q)
                    R[b, a], R[a, b] = (R[b, a] + share if again else share), 0.0
                    add(q, -share, Qt[b])
            R[a, a] = np.sqrt(dot(q, q))
            for i in range(q.size):
                Qt[a, i] = 0.0
            add(Qt[a], 1.0 / R[a, a], q)
            a += 1
    return Qt, R


@kernel
def store(out: np.ndarray, mask: np.ndarray, R: np.ndarray, b: np.ndarray) -> None:
    """Turn coefficients on Q into coefficients on X: out[mask] = R^-1 b, and the rest 0."""
    x = b.copy()
    a = x.size
    for j in range(mask.size - 1, -1, -1):
        out[j] = 0.0
        if mask[j]:
            a -= 1
            for later in range(a + 1, x.size):
                x[a] -= R[a, later] * x[later]
            x[a] /= R[a, a]
            out[j] = x[a]


@kernel
def cholesky(Xt: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, bool]:
    """The lower Cholesky factor of X' diag(w) X, and whether that matrix has full rank.

    A column that the earlier ones explain gets an infinite pivot, so that ``solve`` gives it 0.
    """
    k = len(Xt)
    L, weighted, full_rank = np.empty((k, k)), np.empty(w.size), True
    for a in range(k):
        for i in range(w.size):
            weighted[i] = w[i] * Xt[a, i]
        for b in range(a + 1):
            entry = left = dot(weighted, Xt[b])
            for j in range(b):
                left -= L[a, j] * L[b, j]
            if b < a:
                L[a, b], L[b, a] = left / L[b, b], 0.0
            elif left > 1e-13 * entry:
                L[a, a] = np.sqrt(left)
            else:
                L[a, a], full_rank = np.inf, False
    return L, full_rank


@inner
def solve(L: np.ndarray, v: np.ndarray) -> np.ndarray:
    """(L L')^-1 v."""
    x = v.copy()
    for a in range(x.size):
        for b in range(a):
            x[a] -= L[a, b] * x[b]
        x[a] /= L[a, a]
    for a in range(x.size - 1, -1, -1):
        for b in range(a + 1, x.size):
            x[a] -= L[b, a] * x[b]
        x[a] /= L[a, a]
    return x


@kernel
def weighted_fit(Xt: np.ndarray, y: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Weighted least squares coefficients."""
    wy = np.empty(y.size)
    for i in range(y.size):
        wy[i] = w[i] * y[i]
    return solve(cholesky(Xt, w)[0], products(Xt, wy))


@inner
def order_statistic(x: np.ndarray, k: int) -> float:
    """The k-th smallest value (from 0), by Hoare's selection. Partitions ``x`` around it."""
    low, high = 0, x.size - 1
    while low < high:
        pivot, i, j = x[k], low, high
        while i <= j:
            while x[i] < pivot:
                i += 1
            while pivot < x[j]:
                j -= 1
            if i <= j:
                x[i], x[j] = x[j], x[i]
                i, j = i + 1, j - 1
        if j < k:
            low = i
        if k < i:
            high = j
    return x[k]


@inner
def median(values: np.ndarray) -> float:
    """The median."""
    x, half = values.copy(), values.size // 2
    upper = order_statistic(x, half)
    if x.size % 2:
        return upper
    lower = x[0]
    for i in range(half):
        lower = max(lower, x[i])
    return (lower + upper) / 2


@inner
def mad(values: np.ndarray) -> float:
    """The median absolute deviation about the median, scaled to estimate a normal's sigma."""
    centre, deviation = median(values), np.empty(values.size)
    for i in range(values.size):
        deviation[i] = abs(values[i] - centre)
    return 1.4826 * median(deviation)
