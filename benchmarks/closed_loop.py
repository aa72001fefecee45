"""A closed-loop step of `campus`, beside a pygfunction step with U-tube inlet and outlet; and `simulate` at ten years.

Run `python -m benchmarks.closed_loop` from the repository's root. The two sides take turns, and each figure is the
median of the turns, in processor time. Ours is a whole `simulate` over its steps, so it includes weather and record.
"""

import statistics
import time
import tracemalloc

import numpy as np
import pygfunction as gt

from config.inputs import build_plant
from config.load import load_plant
from groundtwin.simulation.run import simulate

TURNS = 9
HOURS = 8760
LENGTH_M, CONDUCTIVITY_W_MK, DIFFUSIVITY_M2_S = 290.0, 3.5, 3.5 / 2.38e6
FLOW_KG_S, SPECIFIC_HEAT_J_KGK = 0.4, 4300.0


def pygfunction_step_s():
    borehole = gt.boreholes.Borehole(LENGTH_M, 4.0, 0.055, 0.0, 0.0)
    u_tube = gt.pipes.SingleUTube([(-0.03, 0.0), (0.03, 0.0)], 0.0176, 0.02, borehole, CONDUCTIVITY_W_MK, 0.6, 0.06)
    history = gt.load_aggregation.ClaessonJaved(3600.0, 3600.0 * HOURS)
    g = gt.heat_transfer.finite_line_source(history.get_times_for_simulation(), DIFFUSIVITY_M2_S, borehole, borehole)
    history.initialize(g / (2 * np.pi * CONDUCTIVITY_W_MK))
    heats_w = (5e3 * np.cos(2 * np.pi * np.arange(HOURS) / HOURS)).tolist()
    began_s = time.process_time()
    for hour, heat_w in enumerate(heats_w, 1):
        history.next_time_step(3600.0 * hour)
        history.set_current_load(heat_w / LENGTH_M)
        wall_c = 8.0 - history.temporal_superposition()
        inlet_c = u_tube.get_inlet_temperature(heat_w, wall_c, FLOW_KG_S, SPECIFIC_HEAT_J_KGK)
        u_tube.get_outlet_temperature(inlet_c, wall_c, FLOW_KG_S, SPECIFIC_HEAT_J_KGK)
    return (time.process_time() - began_s) / HOURS


def timed(campus, years):
    """Seconds and steps."""
    plant = build_plant(campus)
    began_s = time.process_time()
    steps = simulate(campus, years=years, plant=plant).summary["steps"]
    return time.process_time() - began_s, steps


def peak_bytes(campus, years):
    tracemalloc.start()
    simulate(campus, years=years)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    campus = load_plant("campus")
    simulate(campus, years=0.01)
    turns = [(*timed(campus, 1), pygfunction_step_s()) for _ in range(TURNS)]
    year_s, steps, peer_s = map(statistics.median, zip(*turns, strict=True))
    times = statistics.median(year_s / steps / peer_s for year_s, steps, peer_s in turns)
    print(
        f"Closed-loop step of campus: {1e6 * year_s / steps:.0f} µs, {steps:,} a year; "
        f"pygfunction {1e6 * peer_s:.0f} µs: {times:.2f} times (target 4)"
    )
    print(f"simulate, ten years beside one: {timed(campus, 10)[0] / year_s:.1f} times the time (target 12)")
    memory = peak_bytes(campus, 1) / peak_bytes(campus, 0.1)
    print(f"simulate, a year beside a tenth: {memory:.1f} times the memory (target 12)")


if __name__ == "__main__":
    main()
