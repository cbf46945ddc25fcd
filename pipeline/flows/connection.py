"""Reaching the Prefect server that a flow will run on."""

import httpx
from prefect.client.orchestration import get_client
from prefect.settings import get_current_settings

from pipeline.errors import MarkrecapError
from pipeline.progress import Say


def has_server() -> bool:
    """Say whether PREFECT_API_URL or the user's Prefect profile names a server."""
    return bool(get_current_settings().api.url)


def connect(say: Say) -> None:
    """Make sure that the named server answers, or start a temporary one."""
    if not has_server():
        say("Starting a temporary Prefect server, which takes a while (--direct needs none).")
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, RuntimeError, OSError) as fault:
        server = "The server at PREFECT_API_URL" if has_server() else "A temporary Prefect server"
        raise MarkrecapError(
            f"{server} did not answer ({type(fault).__name__}). "
            "Check it, or run without Prefect: markrecap run --direct"
        ) from None
