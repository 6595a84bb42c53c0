"""Processes, limits and systemd: where the jobs run."""
