"""When the store's thermometers can be believed, live or in a log."""

STILL_SHARE = 0.01
"""Of the design flow. Less is a flow meter's noise."""

FLUSH_S = 180.0
"""A thermometer in still fluid drifts to the room's temperature, and is wrong for this long after the flow starts."""

FLOWING_W_M = 1.0
"""Without a flow meter, this much heat for each metre shows that the pump runs."""

TEMPERATURES = ("store_inlet_c", "store_outlet_c", "store_mean_c")
