"""Channel models: what lies between a user's sequence and the slot."""

from .channel import Channel, check_channel
from .names import channel_name, parse_channel
from .response import chip_gains, mean_power

__all__ = ["Channel", "channel_name", "check_channel", "chip_gains", "mean_power", "parse_channel"]
