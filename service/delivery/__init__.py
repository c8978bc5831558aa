"""Telling the outside world: notifications, the event stream and metrics."""
