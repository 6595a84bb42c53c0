"""Requests to other hosts, paced and within limits."""
