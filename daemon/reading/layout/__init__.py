"""Where a table has its header, its rows of data, and each series."""
