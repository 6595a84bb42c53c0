"""Reads files as people save them. `reader` is the way in; `settings` settles what is ambiguous."""
