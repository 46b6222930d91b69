"""Numbers for readers."""


def rounded(value: float) -> str:
    """Two significant digits, written out where people would."""
    value = float(f"{value:.2g}")
    return f"{value:,.0f}" if 10 <= abs(value) < 1e7 else f"{value:.2g}"
