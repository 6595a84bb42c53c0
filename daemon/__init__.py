"""Everything in Pricecast that touches the world: files, feeds, database, mail and clock."""
