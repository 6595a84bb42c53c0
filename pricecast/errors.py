"""The errors that a user can put right."""


class PricecastError(Exception):
    """Bad input or surroundings. The message names the cause and the remedy."""


class NotEnoughHistory(PricecastError):
    """A model has too few known days to learn from."""
