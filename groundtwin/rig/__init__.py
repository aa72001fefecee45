"""The test rig: closed-loop scenarios against the soft PLC, and the judges of their outcome."""
