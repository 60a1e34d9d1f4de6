"""The paper's equations, written out literally and slowly. Shares no code with the product."""

import functools
import itertools

import numpy as np


def bits(value, count):
    """Top bit first."""
    return np.array([(value >> shift) & 1 for shift in reversed(range(count))], dtype=int)


def number(digits):
    return functools.reduce(lambda total, digit: 2 * total + int(digit), digits, 0)


@functools.cache
def index_vectors(m):
    """Row j is a_j."""
    return np.array([bits(j, m) for j in range(2**m)])


def matrix_and_vector(user_id, m):
    """The mapping rule and equation (2)."""
    upper = np.zeros((m, m), dtype=int)
    upper[np.triu_indices(m, 1)] = bits(user_id, m * (m - 1) // 2)
    b = upper.sum(axis=1) % 2
    b[-1] = b[:-1].sum() % 2
    return upper + upper.T, b


def chips(p, b):
    """Equation (3)."""
    a = index_vectors(len(b))
    return (-1.0) ** (a @ b + np.einsum("ji,ik,jk->j", a, p, a) // 2)


def sequence(user_id, m):
    return chips(*matrix_and_vector(user_id, m))


@functools.cache
def hadamard(order):
    """t_ij = (-1)^(a_i . not a_j). Row i is also the Walsh sequence v of the layer alpha = a_i."""
    a = index_vectors(order)
    return (-1.0) ** (a @ (1 - a).T)


def _paths(y, widths):
    """Every path of the list detector, as (its layers, the last two chips)."""
    if len(y) == 2:
        yield [], y
        return
    first, second = np.split(y, 2)
    order = len(first).bit_length() - 1
    spectrum = hadamard(order) @ (first * second.conj()).real
    for peak in np.argsort(-spectrum, kind="stable")[: widths[0] if widths else 1]:
        folded = (first + hadamard(order)[peak] * second) / 2
        for layers, last in _paths(folded, widths[1:]):
            yield [bits(peak, order), *layers], last


def layer_by_layer(y, widths=()):
    """Algorithm 1, and with widths its list form: (ID, h) of the path of least residual."""
    m = len(y).bit_length() - 1
    estimates = []
    for layers, last in _paths(np.asarray(y, dtype=complex), widths):
        digits = np.concatenate(layers)
        estimates.append((number(digits), (last[0] + (-1) ** digits.sum() * last[1]) / 2))
    if len(estimates) == 1:
        return estimates[0]
    return min(estimates, key=lambda path: np.linalg.norm(y - path[1] * sequence(path[0], m)))


def shift_multiply(y):
    """The baseline with its rows in their natural order: (ID, h)."""
    m = len(y).bit_length() - 1
    a = index_vectors(m)
    p = np.zeros((m, m), dtype=int)
    for row in range(m):
        shifted = y[np.arange(len(y)) ^ (1 << (m - 1 - row))]
        spectrum = np.abs(hadamard(m) @ (y * shifted.conj()).real)
        allowed = (a[:, : row + 1] == p[row, : row + 1]).all(axis=1)
        p[row] = p[:, row] = a[np.argmax(spectrum * allowed)]
    user_id = number(p[np.triu_indices(m, 1)])
    return user_id, sequence(user_id, m) @ y / len(y)


def least_squares(y, user_ids):
    """{ID: h} over the distinct IDs."""
    m = len(y).bit_length() - 1
    distinct = list(dict.fromkeys(user_ids))
    columns = np.array([sequence(user_id, m) for user_id in distinct]).T
    return dict(zip(distinct, np.linalg.lstsq(columns, y, rcond=None)[0], strict=True))


def iterative(y, max_users, widths=(), iterations=5):
    """Algorithm 2: {ID: h}. Of two entries on one ID, the first takes the gain."""
    m = len(y).bit_length() - 1
    user_ids = [0] * max_users
    h = np.zeros(max_users, dtype=complex)
    c = np.zeros((len(y), max_users))
    for _, k in itertools.product(range(iterations), range(max_users)):
        interference = c @ h - c[:, k] * h[k]
        user_ids[k], h[k] = layer_by_layer(y - interference, widths)
        c[:, k] = sequence(user_ids[k], m)
        if k == max_users - 1:
            gains = least_squares(y, user_ids)
            h = np.array([gains.pop(user_id, 0) for user_id in user_ids])
    return least_squares(y, user_ids)


def successive(y, max_users, search=layer_by_layer):
    """Successive interference cancellation: {ID: h}."""
    m = len(y).bit_length() - 1
    gains = {}
    for _ in range(max_users):
        residual = y - sum(h * sequence(user_id, m) for user_id, h in gains.items())
        gains = least_squares(y, [*gains, search(residual)[0]])
    return gains
