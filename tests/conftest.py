"""Commands load lazily and then fix their choices, so load them before any test patches what they choose from."""

from importlib import import_module

from sendwhen.cli.main import COMMANDS

for name in COMMANDS:
    import_module(f"sendwhen.cli.commands.{name}")
