"""Telling the programme's own endpoint of failures and alerts."""

import time
from typing import Any, Literal

import httpx

from pipeline.config import Config
from pipeline.progress import Say

_RETRY_SECONDS = (0.0, 1.0, 5.0)
_TIMEOUT_SECONDS = 15.0


def notify(
    config: Config, event: Literal["failure", "refused", "alerts"], text: str, say: Say, **more: Any
) -> None:
    """Post an event as JSON. A webhook that fails is reported, but never fails the run."""
    if config.schedule.webhook is None:
        return
    name = config.programme.name
    # Chat services show `text`, and would take <...> in a site's name for a link or a mention.
    shown = f"{name}: {text}".replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    body = {"event": event, "programme": name, "text": shown, **more}
    for delay in _RETRY_SECONDS:
        time.sleep(delay)
        try:
            url = config.schedule.webhook.get_secret_value()
            answer = httpx.post(url, json=body, timeout=_TIMEOUT_SECONDS)
        except (httpx.HTTPError, httpx.InvalidURL) as fault:
            # The address is a secret, and the fault's own words would hold it.
            problem = type(fault).__name__
            continue
        if answer.is_success:
            return
        problem = f"status {answer.status_code}"
        if not answer.is_server_error:
            break
    say(f"The webhook did not take the {event} message ({problem}). Check it under [schedule].")
