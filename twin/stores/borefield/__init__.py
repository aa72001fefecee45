"""A field of vertical boreholes."""
