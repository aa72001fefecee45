"""Decisions: rules, planner, guard and alarms. No I/O; time comes in as an argument. Internal."""
