"""Where state that outlives a run is kept."""

import os
from pathlib import Path

from platformdirs import user_data_path

from cluster.errors import ClusterError


def state_folder(name: str) -> Path:
    """A folder under EXPOSURE_GRID_HOME, created for this user alone if it is absent."""
    home = os.environ.get("EXPOSURE_GRID_HOME") or user_data_path("exposure-grid", appauthor=False)
    folder = Path(home).expanduser().absolute() / name
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ClusterError(
            f"Cannot create {folder}: {error.strerror}. Set EXPOSURE_GRID_HOME to a folder that you can write to."
        ) from error
    return folder
