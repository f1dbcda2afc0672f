"""The exact mean life of hot exponential units with one crew, from the chain of the moments when a repair begins."""

import math
from fractions import Fraction

from scipy import integrate


def mean_life(units, spares, rate, repairs):
    """Each of the `repairs` is as likely as any other."""

    def lost(working, count, hours):
        return (
            math.comb(working, count)
            * (-math.expm1(-rate * hours)) ** count
            * math.exp(-rate * hours * (working - count))
        )

    def lasts(hours, failed):
        return sum(lost(units - failed, count, hours) for count in range(spares - failed + 1))

    # A row for each number of failed units: its mean life, less those that may follow, is the time until they do.
    rows = [[Fraction(1), Fraction(-1), *[Fraction(0)] * (spares - 1), 1 / Fraction(units * rate)]]
    for failed in range(1, spares + 1):
        row = [Fraction(0)] * (spares + 2)
        for hours in repairs:
            chances = [Fraction(lost(units - failed, count, hours)) for count in range(units - failed + 1)]
            row[failed] += 1
            row[-1] += Fraction(integrate.quad(lasts, 0, hours, (failed,))[0])
            for count in range(spares - failed + 1):
                row[failed + count - 1] -= chances[count] / sum(chances)
        rows.append(row)
    for last in range(spares, 0, -1):
        pivot = rows.pop()
        rows = [[a - b * row[last] / pivot[last] for a, b in zip(row, pivot, strict=True)] for row in rows]
    return float(rows[0][-1] / rows[0][0])
