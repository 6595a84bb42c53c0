"""The four papers' models, and what they are built from."""
