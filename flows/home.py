"""Where state that outlives a run is kept."""

import json
import os
from pathlib import Path

from platformdirs import user_data_path

from cluster.errors import ClusterError
from grid.results.store import flush_to_disk


def home() -> Path:
    named = os.environ.get("EXPOSURE_GRID_HOME") or user_data_path("exposure-grid", appauthor=False)
    return Path(named).expanduser().absolute()


def write_json(path: Path, content: object) -> None:
    """Whole or not at all, and for this user alone."""
    draft = path.with_name(f".{path.name}.partial")
    draft.touch(0o600)
    draft.write_text(json.dumps(content, indent=1) + "\n")
    flush_to_disk(draft)
    draft.replace(path)


def state_folder(name: str) -> Path:
    """A folder under EXPOSURE_GRID_HOME, created for this user alone if it is absent."""
    folder = home() / name
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ClusterError(
            f"Cannot create {folder}: {error.strerror}. Set EXPOSURE_GRID_HOME to a folder that you can write to."
        ) from error
    return folder
