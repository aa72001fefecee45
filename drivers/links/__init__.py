"""Named signals in and out of the plant, whatever the protocol."""
