"""Actor-critic learning from readings and ACKs."""
