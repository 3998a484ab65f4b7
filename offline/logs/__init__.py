"""Reading signal and link logs as they were saved."""

from .link import LinkLog, read_link
from .signal import SignalLog, read_signal

__all__ = ["LinkLog", "SignalLog", "read_link", "read_signal"]
