"""The embedded Prefect server's SQLite database, which runs that overlap share."""

import asyncio
from importlib.metadata import version
from pathlib import Path

DATABASE = "prefect.db"
_MIGRATED_TO = "migrated-to"  # holds a Prefect version
_BEING_CREATED = "being-created"


def is_current(home: Path) -> bool:
    try:
        return (home / DATABASE).exists() and (home / _MIGRATED_TO).read_text() == version("prefect")
    except FileNotFoundError:
        return False


def migrate(home: Path) -> None:
    """Create or upgrade the database, one process at a time. PREFECT_HOME must be `home`."""
    from filelock import FileLock

    with FileLock(home / "migration.lock"):
        if is_current(home):
            return
        from prefect.server.database import provide_database_interface

        (home / _MIGRATED_TO).unlink(missing_ok=True)
        if (home / _BEING_CREATED).exists() or not (home / DATABASE).exists():
            # What an interrupted first start left is empty, and may be stuck halfway through a migration.
            (home / _BEING_CREATED).touch()
            for file in home.glob(f"{DATABASE}*"):
                file.unlink()
        asyncio.run(provide_database_interface().create_db())
        (home / _BEING_CREATED).unlink(missing_ok=True)
        (home / _MIGRATED_TO).write_text(version("prefect"))
