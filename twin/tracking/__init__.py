"""The twin beside a running plant: corrected by its sensors, and standing in for them."""
