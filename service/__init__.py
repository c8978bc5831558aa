"""Storage, jobs, alerts, the REST API, the dashboard, the client and the command line."""
