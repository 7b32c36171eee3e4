"""Pumps, valves, check valves and controls. They are few, so each lane asks the single solver's own functions."""

from math import isnan, nan

import numpy as np

from wdstools.hydraulics.batch.lanes import ALL, WIDTH, bits, get, put, where
from wdstools.hydraulics.batch.tables import LOCKED, Cases, Factor, Regulators, Work
from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    CLOSED_GRADIENT,
    FCV,
    FORMULA_PUMP,
    HELD,
    OPEN,
    POWER_PUMP,
    PRV,
    PSV,
    Devices,
    Links,
    Switches,
)
from wdstools.hydraulics.newton.links import device_law, link_status, switch_acts
from wdstools.hydraulics.newton.valves import prv_status, psv_status

_PIN = 1e15


@inner
def hold_heads(regulators: Regulators, elevation: np.ndarray, cases: Cases, factor: Factor) -> None:
    """Put each junction that a valve holds at its target, and pin it there."""
    pipes = len(cases.flow) - len(cases.setting)
    for valve in range(len(regulators.link)):
        k, node = regulators.link[valve], regulators.node[valve]
        active = get(cases.status, k) == ACTIVE
        put(factor.pin, valve, where(active, _PIN, 0.0))
        put(cases.head, node, where(active, elevation[node] + get(cases.setting, k - pipes), get(cases.head, node)))


@inner
def linearise_devices(devices: Devices, links: Links, cases: Cases, work: Work, lanes: int) -> None:
    """Fill in the loss and conductance of each pump and valve. One that holds a head has no conductance."""
    pipes = len(cases.flow) - len(cases.setting)
    for device in range(len(cases.setting)):
        k = pipes + device
        kind = np.int64(links.kind[k])
        if bits(get(cases.status, k) <= CLOSED) == ALL:
            put(work.loss, device, CLOSED_GRADIENT * get(cases.flow, k))
            put(work.conductance, k, 1.0 / CLOSED_GRADIENT)
            continue
        for lane in range(WIDTH):
            if lanes >> lane & 1:
                status, setting = np.int64(cases.status[k, lane]), cases.setting[device, lane]
                if status == ACTIVE and PRV <= kind <= PSV:
                    loss, gradient = cases.head[links.start[k], lane] - cases.head[links.end[k], lane], np.inf
                else:
                    flow = cases.flow[k, lane]
                    loss, gradient = device_law(devices, device, kind, links.minor[k], status, setting, flow)
                work.loss[device, lane], work.conductance[k, lane] = loss, 1.0 / gradient


@inner
def regulate(regulators: Regulators, links: Links, elevation: np.ndarray, cases: Cases, lanes: int) -> int:
    """Update each PRV and PSV in these lanes. Returns the lanes in which one changed."""
    changed, pipes = 0, len(cases.flow) - len(cases.setting)
    for valve in range(len(regulators.link) if lanes else 0):
        k = regulators.link[valve]
        for lane in range(WIDTH):
            status, target = np.int64(cases.status[k, lane]), cases.setting[k - pipes, lane]
            if lanes >> lane & 1 and status != LOCKED and not isnan(target):
                target += elevation[regulators.node[valve]]
                flow, up, down = cases.flow[k, lane], cases.head[links.start[k], lane], cases.head[links.end[k], lane]
                if links.kind[k] == PRV:
                    new = prv_status(status, target, links.minor[k], flow, up, down)
                else:
                    new = psv_status(status, target, links.minor[k], flow, up, down)
                cases.status[k, lane] = new
                changed |= (new != status) << lane
    return changed


@inner
def respond(links: Links, shutoffs: np.ndarray, brim: np.ndarray, cases: Cases, lanes: int) -> int:
    """The same for check valves, pumps, FCVs and the links of full or empty tanks."""
    changed, pipes = 0, len(cases.flow) - len(cases.setting)
    for i in range(len(links.responsive) if lanes else 0):
        k = np.int64(links.responsive[i])
        kind, start, end = np.int64(links.kind[k]), links.start[k], links.end[k]
        brims = np.int64(brim[start]), np.int64(brim[end])
        if not (brims[0] or brims[1] or lanes & ~_sure_to_stay(links, shutoffs, cases, k)):
            continue
        for lane in range(WIDTH):
            status = np.int64(cases.status[k, lane])
            if lanes >> lane & 1 and status != LOCKED:
                setting, shutoff = (cases.setting[k - pipes, lane], shutoffs[k - pipes]) if k >= pipes else (nan, 0.0)
                flow, drop = cases.flow[k, lane], cases.head[start, lane] - cases.head[end, lane]
                new = link_status(kind, status, setting, links.minor[k], shutoff, flow, drop, brims[0], brims[1])
                cases.status[k, lane] = new
                changed |= (new != status) << lane
    return changed


@inner(forceinline=True)
def _sure_to_stay(links: Links, shutoffs: np.ndarray, cases: Cases, k: int) -> int:
    """The lanes in which a link, away from full and empty tanks, plainly keeps its status. Most are of this kind."""
    kind, status, device = links.kind[k], get(cases.status, k), k - len(cases.flow) + len(cases.setting)
    drop = get(cases.head, links.start[k]) - get(cases.head, links.end[k])
    if kind == CHECK_VALVE:
        return bits(
            ((status == OPEN) & (drop >= 0.0) & (get(cases.flow, k) >= 0.0)) | ((status == CLOSED) & (drop < 0.0))
        )
    if FORMULA_PUMP <= kind <= POWER_PUMP:
        speed = get(cases.setting, device)
        return bits((status == CLOSED) | ((status == OPEN) & (-drop <= speed * speed * shutoffs[device])))
    return 0 if kind == FCV else bits(~(status == HELD))


@inner
def switch(switches: Switches, cases: Cases, lanes: int) -> int:
    """The same for the controls on junction pressures."""
    changed, pipes = 0, len(cases.flow) - len(cases.setting)
    for i in range(len(switches.link) if lanes else 0):
        k, new_status, new_setting = np.int64(switches.link[i]), switches.status[i], switches.setting[i]
        for lane in range(WIDTH):
            status, head = cases.status[k, lane], cases.head[switches.node[i], lane]
            setting = cases.setting[k - pipes, lane] if k >= pipes else nan
            acts = switch_acts(switches.sense[i], switches.head[i], head, status, setting, new_status, new_setting)
            if lanes >> lane & 1 and status != LOCKED and acts:
                cases.status[k, lane] = new_status
                if k >= pipes:
                    cases.setting[k - pipes, lane] = new_setting
                changed |= 1 << lane
    return changed
