"""From thresholds to what a device runs: the table, policy.bin, C, MicroPython and ONNX."""
