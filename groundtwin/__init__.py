"""Supervisor and digital twin for ground thermal storage plants.

What is exported here is the whole public Python interface. Every other module is internal.
"""

from groundtwin.api import check, simulate
from twin.errors import InputError

__all__ = ["InputError", "check", "simulate"]
