"""Putting the report's sections on one page."""

import re
from dataclasses import replace
from pathlib import Path

import jinja2
from markupsafe import Markup

from ...export.request import Compiled
from ...offline.problem import Problem
from ...offline.tuning.daily import day_fraction
from ...offline.units import DAY
from ...runtime import Sensor
from .. import wording
from .answer import answer
from .fit import fit_section
from .outage import outage_section
from .playback import Player
from .rivals import rivals
from .section import Figure, sentence
from .stretch import stretch_section
from .thresholds import thresholds_section
from .tradeoff import tradeoff_section

TEMPLATES = Path(__file__).parent / "templates"
# A computed rate below this is what is left of 0 after rounding.
_NEVER = 1e-12
_TYPED = re.compile(r"((?<!\S)--[a-z][a-z0-9-]{0,12}\b|sendwhen verify)")
_COMMENTS = {"c": re.compile(r"(/\*.*?\*/)"), "py": re.compile(r"(#.*)")}


def render_report(compiled: Compiled, problem: Problem) -> bytes:
    """`report.html`, which needs no script and no other file. The same inputs give the same bytes."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["figure"] = lambda part: isinstance(part, Figure)
    environment.filters["prose"] = lambda text: _set_off(text, _TYPED, Markup("<code>{}</code>"))
    if compiled.figures.rate < _NEVER:
        compiled = replace(compiled, figures=replace(compiled.figures, rate=0.0))
    player, policy = Player.of(compiled, problem), compiled.subject.policy
    compared = rivals(compiled, player)
    notes = list(dict.fromkeys((*problem.notes, *compiled.notes)))
    page = environment.get_template("report.html.j2").render(
        name=compiled.subject.name,
        checksum=f"0x{policy.checksum:08X}",
        answer=answer(compiled, compared),
        warnings=[sentence(note) for note in notes if note.startswith("warning: ")],
        notes=[sentence(note) for note in notes if not note.startswith("warning: ")],
        sections={
            "stretch": stretch_section(compiled, player),
            "tradeoff": tradeoff_section(compiled, compared),
            "thresholds": thresholds_section(compiled),
            "fit": fit_section(compiled, problem),
            "outage": outage_section(compiled, problem, player, compared),
        },
        needs_clock=policy.needs_clock,
        state_bytes=len(Sensor(policy, 0).save()),
        listings={"c": _listing(environment, "c", compiled), "python": _listing(environment, "py", compiled)},
    )
    return f"{page}\n".encode(errors="replace")


def _listing(environment: jinja2.Environment, language: str, compiled: Compiled) -> Markup:
    """The lines for firmware, with their comments set off. None of the user's text goes into them but the name."""
    subject, period = compiled.subject, compiled.model.period
    # In whole numbers, since a board's single-precision floats cannot hold a Unix time.
    seconds = (day_fraction(period) or 0) * DAY
    code = environment.get_template(f"node.{language}.j2").render(
        name=subject.name,
        NAME=subject.name.upper(),
        policy=subject.policy,
        how_often=f"every {wording.duration(1, period)}" if period else "once a tick",
        seconds=seconds.numerator,
        ticks=seconds.denominator,
    )
    return _set_off(code, _COMMENTS[language], Markup("<i>{}</i>"))


def _set_off(text: str, pattern: re.Pattern[str], element: Markup) -> Markup:
    """The text, escaped, with each match of the pattern's one group inside the element."""
    return Markup("").join(element.format(piece) if at % 2 else piece for at, piece in enumerate(pattern.split(text)))
