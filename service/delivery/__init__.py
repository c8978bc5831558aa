"""Notifications: who is told of which alerts, in what words, and by which protocol."""
