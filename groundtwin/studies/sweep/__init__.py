"""Many simulations of one plant file, compared."""
