"""The database: one module for each group of tables."""
