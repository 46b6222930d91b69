"""The compiled loop over lines that hold nothing but decimal numbers.

Each number comes out correctly rounded, as `float` gives it, or else the block is declined.
"""

import numpy as np

from syncburst.compiled.arithmetic import compiled, entry, fma
from syncburst.readers.text.plain import DECLINED, REACH

SPACE, TAB, RETURN, LINE_FEED, PLUS, MINUS, ZERO, LETTER_E = map(ord, " \t\r\n+-0e")
LOWER_CASE = 0x20
# Unsigned, since Numba checks a signed index for being negative.
NONE, ONE, TEN = np.uint64(0), np.uint64(1), np.uint64(10)
MOST_DIGITS = 19  # what 64 bits hold
DOUBT = 2.0**-96  # well above the relative error of `scaled`, which is near 2⁻¹⁰⁴


@compiled
def digits(codes: np.ndarray, at: np.uint64, whole: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Appends a run of digits to `whole`, and gives the place after them."""
    while ZERO <= codes[at] <= ZERO + 9:
        whole = TEN * whole + np.uint64(codes[at] - ZERO)
        at += ONE
    return at, whole


@compiled
def scaled(whole: np.uint64, exponent: int, powers: np.ndarray) -> float:
    """whole × 10^exponent. NaN if that lies too near the middle of two floats to tell."""
    if whole < np.uint64(2**53) and -22 <= exponent <= 0:
        # Both are exact, so the quotient is rounded only once (Clinger, 1990).
        return np.int64(whole) / powers[np.uint64(REACH - exponent), 0]
    power, remainder = powers[REACH + exponent, 0], powers[REACH + exponent, 1]
    high = float(whole)
    product = high * power
    low = float(np.int64(whole - np.uint64(high)))
    rest = fma(high, power, -product) + fma(high, remainder, low * power)
    above, below = product + (rest + DOUBT * product), product + (rest - DOUBT * product)
    return above if above == below else np.nan


@compiled
def parse_number(
    codes: np.ndarray, at: np.uint64, decimal: int, powers: np.ndarray
) -> tuple[np.uint64, float]:
    """The place after the number, and its value or NaN."""
    negative = codes[at] == MINUS
    first = at + np.uint64(negative | (codes[at] == PLUS))
    at, whole = digits(codes, first, NONE)
    count, exponent = np.int64(at - first), np.int64(0)
    if codes[at] == decimal:
        point = at + ONE
        at, whole = digits(codes, point, whole)
        exponent = -np.int64(at - point)
        count -= exponent
    if count == 0:
        return at, np.nan
    while count > MOST_DIGITS:  # Leading zeros take no room.
        if codes[first] != ZERO and codes[first] != decimal:
            return at, np.nan
        count, first = count - (codes[first] == ZERO), first + ONE
    if codes[at] | LOWER_CASE == LETTER_E:
        sign = codes[at + ONE]
        first = at + ONE + np.uint64((sign == MINUS) | (sign == PLUS))
        at, stated = digits(codes, first, NONE)
        if not 0 < np.int64(at - first) <= 4:
            return at, np.nan
        exponent += -np.int64(stated) if sign == MINUS else np.int64(stated)
    if abs(exponent) > REACH:
        return at, np.nan
    return at, (1.0 - 2.0 * negative) * scaled(whole, int(exponent), powers)


@compiled
def skip_blanks(codes: np.ndarray, at: np.uint64, delimiter: int) -> np.uint64:
    while codes[at] == SPACE or (codes[at] == TAB and delimiter != TAB):
        at += ONE
    return at


@entry
def parse_lines(
    codes: np.ndarray, delimiter: int, decimal: int, powers: np.ndarray, values: np.ndarray
) -> int:
    """Fills `values` [line, cell]. `codes` has one line feed for each line, and ends with one."""
    lines, cells = values.shape
    at = NONE
    for line in range(lines):
        filled = False
        for cell in range(cells):
            before, at = at, skip_blanks(codes, at, delimiter)
            if cell and delimiter != SPACE:
                if codes[at] != delimiter:
                    return DECLINED
                at = skip_blanks(codes, at + ONE, delimiter)
            elif cell and at == before:
                return DECLINED
            before = at
            at, value = parse_number(codes, at, decimal, powers)
            if value == value:
                filled = True
            elif at != before or delimiter == SPACE:
                return DECLINED
            values[line, cell] = value
        at = skip_blanks(codes, at, delimiter)
        at += np.uint64(codes[at] == RETURN)
        if codes[at] != LINE_FEED or not filled:
            return DECLINED
        at += ONE
    return lines
