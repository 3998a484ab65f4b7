"""`python -m sendwhen.cli`."""

from .main import main

main()
