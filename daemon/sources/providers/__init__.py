"""A client for each public feed."""
