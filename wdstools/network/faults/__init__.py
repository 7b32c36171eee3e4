"""What makes a network unusable: IDs given twice, references to nothing, and values that no engine can take."""

from wdstools.errors import Notice
from wdstools.network.faults import devices, tables
from wdstools.network.faults.collecting import Faults, Locate, Suggester, curve_uses, nowhere
from wdstools.network.faults.tables import CHOICES
from wdstools.network.model import Network

__all__ = ["CHOICES", "Locate", "Suggester", "curve_uses", "find_faults", "nowhere"]

_CHECKS = (
    tables.check_duplicates,
    tables.check_references,
    tables.check_values,
    tables.check_options,
    devices.check_tanks,
    devices.check_pumps,
    devices.check_valves,
    devices.check_curves,
    devices.check_controls,
    devices.check_rules,
)


def find_faults(network: Network, locate: Locate = nowhere) -> list[Notice]:
    """Every fault, as an error."""
    faults = Faults(network, locate)
    for check in _CHECKS:
        check(faults)
    return faults.found
