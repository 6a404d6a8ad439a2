"""The server: history, presence, the API, the dashboard and Home Assistant."""
