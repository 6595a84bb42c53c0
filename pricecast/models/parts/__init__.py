"""What the four models from the papers are built from."""
