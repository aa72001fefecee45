"""The journal in the data folder, and its copy in InfluxDB."""
