"""What staff read: the wording, charts and pages, and the queries that feed them."""
