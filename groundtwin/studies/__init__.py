"""Design studies on the same twin and controller that run the plant."""
