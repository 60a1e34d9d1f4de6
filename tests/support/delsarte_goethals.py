"""The "dg" mappings as docs/known-ids.md words them, written apart from the kernel."""

from functools import reduce
from operator import xor

MODULI = {3: 0b1011, 5: 0b100101, 7: 0b10000011, 9: 0b1000010001, 11: 0b100000000101}
MULTIPLIERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def paper_id(user_id, m, r):
    """The ID that has the same sequence under the paper's mapping."""
    n = m if m % 2 else m - 1
    bits = n * (m // 2 - r + 1)
    for multiplier in MULTIPLIERS:
        user_id = (user_id * multiplier + 1) % 2**bits
        user_id ^= user_id >> (bits + 1) // 2
    digits = [user_id >> shift & 2**n - 1 for shift in range(0, bits, n)]
    s = 0 if m % 2 else digits.pop(0)

    def times(a, b):
        product = reduce(xor, (a << i for i in range(n) if b >> i & 1), 0)
        for i in reversed(range(n)):
            product ^= (product >> n + i & 1) * MODULI[n] << i
        return product

    def power(x, j):
        return power(times(x, x), j - 1) if j else x

    def trace(*factors):
        return reduce(xor, (power(reduce(times, factors), j) for j in range(n)))

    def form(first, second):
        (a, x), (b, y) = divmod(first, 2**n), divmod(second, 2**n)
        total = trace(s, s, x, y) + trace(s, x) * trace(s, y) + a * trace(s, y) + b * trace(s, x)
        for j, t in enumerate(digits, 1):
            total += trace(t, power(x, j), y) + trace(t, x, power(y, j))
        return total % 2

    pairs = [(i, k) for i in range(m) for k in range(i)]
    return sum(form(1 << i, 1 << k) << place for place, (i, k) in enumerate(pairs))
