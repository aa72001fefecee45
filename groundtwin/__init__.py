"""Supervisor and digital twin for ground thermal storage plants."""
