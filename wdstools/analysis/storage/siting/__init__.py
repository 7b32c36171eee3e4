"""The best site for an elevated tank, by Alannaz's method: the one at which a day's pumping costs least."""

from wdstools.analysis.storage.siting.ranking import TankSites, rank_tank_sites

__all__ = ["TankSites", "rank_tank_sites"]
