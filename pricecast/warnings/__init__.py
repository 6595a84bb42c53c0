"""From a price distribution to warnings, and the reasons for them."""
