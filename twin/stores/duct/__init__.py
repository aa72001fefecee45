"""A buried air duct, as segments with a finite-element cross-section."""
