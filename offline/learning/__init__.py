"""Actor-critic learning from readings and ACKs."""

from .estimates import Estimates
from .source import Source
from .training import Checkpoint, Learned, learn, train

__all__ = ["Checkpoint", "Estimates", "Learned", "Source", "learn", "train"]
