"""The environment variables that keep Prefect quiet and calling nothing outside."""

from collections.abc import Mapping
from pathlib import Path

NO_ANALYTICS = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}

# Logs still go to the server, where they belong to the flow run.
QUIET_CLIENT = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}

# A server that lives for one run records it and does no more. Above all it must not act on schedules or automations.
_IDLE_SERVICES = [
    "CANCELLATION_CLEANUP",
    "CLEANUP_RECONCILER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "SCHEDULER",
    "TRIGGERS",
]
_DATABASE_SETTINGS = ("PREFECT_SERVER_DATABASE_", "PREFECT_API_DATABASE_")


def server_environment(inherited: Mapping[str, str], home: Path, credentials: str) -> dict[str, str]:
    """The whole environment of an embedded server. The user's own Prefect settings are for another one."""
    return {
        **{name: value for name, value in inherited.items() if not name.upper().startswith("PREFECT_")},
        **NO_ANALYTICS,
        **{f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _IDLE_SERVICES},
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_API_AUTH_STRING": credentials,
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # done beforehand, under a lock
    }


def service_environment(
    inherited: Mapping[str, str], home: Path, credentials: str | None, address: str
) -> dict[str, str]:
    """The whole environment of the service's server, which browsers reach at `address`."""
    database = {name: value for name, value in inherited.items() if name.startswith(_DATABASE_SETTINGS)}
    is_own_database = any(name.endswith("CONNECTION_URL") for name in database)
    guards = {"PREFECT_SERVER_API_AUTH_STRING": credentials, "PREFECT_API_AUTH_STRING": credentials}
    return {
        **{name: value for name, value in inherited.items() if not name.upper().startswith("PREFECT_")},
        **database,
        **NO_ANALYTICS,
        **({name: value for name, value in guards.items() if value}),
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": str(bool(credentials)),
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,  # by default any site that a browser shows may call it
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true" if is_own_database else "false",
        "PREFECT_SERVER_SERVICES_SCHEDULER_MIN_RUNS": "30",  # only runs that it has scheduled ahead survive a stop
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_UI_URL": address,
    }
