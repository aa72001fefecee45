"""The plant file, and the plants, device profiles and scenarios that ship. Internal."""
