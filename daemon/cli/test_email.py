"""`pricecast test-email`."""

import typer

from pricecast.errors import PricecastError

from .options import start


def test_email(context: typer.Context) -> None:
    """Send a test message to everyone who gets Pricecast's mail."""
    from ..health import send_directly
    from ..mail import sample_message

    config = start(context)
    lists = [(*config.recipients(name), *config.operators(name)) for name in config.markets]
    recipients = list(dict.fromkeys(address for each in lists for address in each))
    if refused := send_directly(config, sample_message(config.language), recipients):
        raise PricecastError(f"{' '.join(refused)} The others have the message.")
    if config.email.host:
        print(f"{config.email.host} accepted the message for {', '.join(recipients)}.")
    else:
        print(f"[email] names no host, so the message is in {config.state_dir / 'mail'}.")
