"""A whole field as one node of ground."""
