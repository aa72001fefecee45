"""The running service: the cycle, its clock and its slow jobs."""
