"""Programs that run outside this process, on CPython or MicroPython, and so import nothing of sendwhen."""
