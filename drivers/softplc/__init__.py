"""A simulated plant behind a simulated PLC."""
