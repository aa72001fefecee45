"""Physics, estimation and the signal glossary. No I/O. Internal."""
