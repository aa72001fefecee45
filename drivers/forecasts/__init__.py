"""Price lists and weather forecasts for the planner, from a file or an HTTP address."""
