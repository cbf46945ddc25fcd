"""Serving the inbox flow as a Prefect deployment."""

import os
import re
import signal
import zoneinfo
from contextlib import ExitStack, suppress
from pathlib import Path

from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from pipeline.config import Config
from pipeline.errors import ConfigError
from pipeline.flows.connection import connect, has_server
from pipeline.flows.inbox import inbox_flow
from pipeline.flows.local_server import local_server
from pipeline.progress import Say
from pipeline.store import open_store


def serve_schedule(config: Config, config_path: Path | None, out: Path | None, say: Say) -> None:
    """Run the inbox flow on the configured schedule until the process is told to stop.

    Each run reads the configuration again, so only a new cron or time zone needs a restart.
    """
    schedule = _schedule(config)
    _prepare(config)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if not has_server():
            say("Starting a local Prefect server.")
            url = os.environ["PREFECT_API_URL"] = stack.enter_context(local_server())
            stack.enter_context(temporary_settings({"api.url": url}))
            say(f"Prefect's interface is at {url.removesuffix('/api')}")
        connect(say)
        say(
            f"Watching {config.schedule.inbox.resolve()} on the schedule "
            f"'{config.schedule.cron}' ({config.schedule.timezone}). Stop with Ctrl-C."
        )
        inbox_flow.serve(
            name=re.sub(r"\W+", "-", config.programme.name).strip("-").lower() or "programme",
            schedule=schedule,
            parameters={
                "folder": str(Path.cwd()),
                "config": config_path and str(config_path),
                "out": out and str(out),
            },
            limit=1,
            print_starting_message=False,
            webserver=get_current_settings().runner.server.enable,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )


def _schedule(config: Config) -> Schedule:
    cron, timezone = config.schedule.cron, config.schedule.timezone
    if timezone not in zoneinfo.available_timezones():
        raise ConfigError(
            f"schedule.timezone: '{timezone}' is not a time zone, such as America/Vancouver."
        )
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise ConfigError(
            f"schedule.cron: '{cron}' is not a cron expression. '0 6 * * *' is every day at 06:00."
        ) from None


def _prepare(config: Config) -> None:
    """Meet a wrong inbox or database now, while someone is watching."""
    try:
        config.schedule.inbox.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ConfigError(
            f"schedule.inbox: cannot make {config.schedule.inbox}: {error.strerror}."
        ) from None
    with open_store(config.database):
        pass
