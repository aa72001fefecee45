"""Plans a day ahead, with a price on the heat in the ground. Its plans are advice: the guard still decides."""
