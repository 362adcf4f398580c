"""Colours that colour-blind readers can tell apart, for the window and the report alike."""

import numpy as np

# Okabe and Ito (2008), then from Paul Tol's muted scheme.
CATEGORIES = (
    *("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#0072b2"),
    *("#d55e00", "#999933", "#aa4499", "#44aa99", "#882255"),
)
ALARM = "#d7263d"
# Viridis (van der Walt and Smith), short of the ends that vanish on a dark or a light ground.
_RAMP = np.array(
    [
        (0x63, 0x3A, 0xA3),
        (0x3B, 0x5F, 0xA8),
        (0x27, 0x86, 0x99),
        (0x22, 0xA8, 0x84),
        (0x7A, 0xC7, 0x4F),
        (0xE3, 0xC4, 0x1A),
    ]
)


def ramp(count: int) -> list[str]:
    places, stops = np.linspace(0, 1, count), np.linspace(0, 1, len(_RAMP))
    channels = (
        np.array([np.interp(places, stops, channel) for channel in _RAMP.T]).round().astype(int)
    )
    return ["#{:02x}{:02x}{:02x}".format(*colour) for colour in channels.T]
