"""The dashboard, the API and the alarm webhook."""
