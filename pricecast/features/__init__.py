"""What the models are told about a day. Each feature is scaled by its own window alone."""
