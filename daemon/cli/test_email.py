"""`pricecast test-email`."""

from typing import TYPE_CHECKING

import typer

from pricecast.errors import PricecastError

from .options import start

if TYPE_CHECKING:
    from ..config.settings import Config


def test_email(context: typer.Context) -> None:
    """Send a test message to everyone who gets Pricecast's mail, the webhook and every chat."""
    from ..jobs.readers import EMAIL, WEBHOOK, channels, has_webhook

    config = start(context)
    errors = []
    for channel in channels(config):
        try:
            if channel == EMAIL:
                _try_mail(config)
            elif channel != WEBHOOK or has_webhook(config):
                _try_posting(config, channel)
        except PricecastError as error:
            errors.append(str(error))
    if errors:
        raise PricecastError("\n".join(errors))


def _try_mail(config: "Config") -> None:
    from ..health import send_directly
    from ..mail import sample_message

    lists = [(*config.recipients(name), *config.operators(name)) for name in config.markets]
    recipients = list(dict.fromkeys(address for each in lists for address in each))
    if refused := send_directly(config, sample_message(config.language), recipients):
        raise PricecastError(f"{' '.join(refused)} The others have the message.")
    if config.email.host:
        print(f"{config.email.host} accepted the message for {', '.join(recipients)}.")
    else:
        print(f"[email] names no host, so the message is in {config.state_dir / 'mail'}.")


def _try_posting(config: "Config", channel: str) -> None:
    from ..health import post_directly
    from ..mail import sample_message

    post_directly(config, sample_message(config.language), channel)
    print(f"The {channel} accepted the message.")
