"""The demo: soft PLC, service and dashboard together, with a past already recorded."""
