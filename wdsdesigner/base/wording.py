"""Numbers as engineers write them."""

import math


def money(amount: float, currency: str = "") -> str:
    digits = 0 if abs(amount) >= 1000 or amount == round(amount) else 2
    return f"{amount:,.{digits}f} {currency}".strip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")


def magnitude(log10: float) -> str:
    """A count given by its logarithm, since design spaces overflow a float."""
    if log10 < 12:
        return f"{round(10**log10):,}"
    return f"{10 ** (log10 % 1):.2f}e{math.floor(log10)}"
