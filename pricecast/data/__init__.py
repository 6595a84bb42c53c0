"""What was known of a market at any moment, with its faults found and repaired."""
