"""Running compiled policies: simulation, emulated and serial targets, verification."""
