"""The example job that `init` writes."""

import shutil
from pathlib import Path

from grid.faults import Fault, InputError


def example_folder() -> Path:
    """The copy inside an installed wheel, or else the checkout's own."""
    package = Path(__file__).parents[1]
    return package / "quickstart" if (package / "quickstart").is_dir() else package.parent / "examples" / "quickstart"


def write_example(folder: Path) -> list[str]:
    """Copy the example's files into `folder` and return their names. If any is there already, none is written."""
    sources = sorted(file for file in example_folder().iterdir() if file.is_file())
    nearest = next(path for path in (folder, *folder.absolute().parents) if _is_taken(path))
    if not nearest.is_dir():
        raise InputError([Fault(str(nearest), None, "this is not a folder", "name a new or empty folder")])
    if taken := [folder / source.name for source in sources if _is_taken(folder / source.name)]:
        raise InputError(Fault(str(file), None, "the file exists already", "name another folder") for file in taken)
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        shutil.copyfile(source, folder / source.name)
    return [source.name for source in sources]


def _is_taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()
