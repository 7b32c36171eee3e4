"""`wds calc`: engineering calculations, one topic to a command."""

from collections.abc import Callable

import typer

from wdstools.cli.calc import demand, hand, hardy_cross, model, pumps, storage

command = typer.Typer(
    help="Storage, pumps, energy, water age and checks by hand. Each topic prints its inputs, formula and result.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_TOPICS: dict[str, Callable[..., None]] = {
    "population": demand.population,
    "demand": demand.demand,
    "storage": storage.storage,
    "tank-site": storage.tank_site,
    "system-curve": pumps.system_curve,
    "pump": pumps.pump,
    "energy": pumps.energy,
    "pipe": hand.pipe,
    "tables": hand.tables,
    "equivalent": hand.equivalent,
    "gravity": hand.gravity,
    "economic": hand.economic,
    "hardy-cross": hardy_cross.command,
    "sections": model.sections,
    "circle": model.circle,
    "profile": model.profile,
    "quality": model.quality,
}
for _name, _topic in _TOPICS.items():
    command.command(_name)(_topic)
