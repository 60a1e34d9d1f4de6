"""Figures as people write them."""


def hertz(value: float, unit: str = "Hz") -> str:
    """915 MHz, 48 kS/s."""
    for factor, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= factor:
            return f"{value / factor:.10g} {prefix}{unit}"
    return f"{value:.10g} {unit}"
