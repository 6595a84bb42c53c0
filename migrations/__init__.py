"""Alembic revisions of the Pricecast database."""
