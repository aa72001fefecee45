"""The outside world: links, soft PLC, history and files. Internal."""
