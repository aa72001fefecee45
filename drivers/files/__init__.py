"""Files as people have them: logs, loads, weather, prices and compressor coefficients."""
