"""The guard: protective stops and equipment limits. It comes last, and nothing gets round it."""
