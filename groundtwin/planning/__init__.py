"""The planner joined to a plant file, to its forecasts, and to a simulation."""
