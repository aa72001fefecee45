"""The plant around the store: heat pump, tank, backup, sources, and the weather and loads it meets."""
