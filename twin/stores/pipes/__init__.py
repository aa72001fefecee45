"""Parallel horizontal pipes, as segments with rings of ground around them."""
