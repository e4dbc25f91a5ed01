"""Identity: a run that is cut off anywhere, and resumed, gives the tables of one that is not."""

import errno
import json
import zipfile

import pytest

import grid
from grid.running import checkpoint
from grid.running.archive import read_archive
from tests import jobs
from tests.engine.test_reproducibility import contents
from tests.lmm import models

TRADES = [
    jobs.swap(),
    jobs.swaption(exercise="2028-12-20 2029-12-20"),
    jobs.fx_touch(netting_set="B", end=jobs.day(500)),
    jobs.cross_currency_swap(netting_set="C"),
]
SCENARIOS = {name: {"shifts": [{"kind": "zero", "add": move}]} for name, move in (("up", 0.01), ("down", -0.005))}
HESTON = {"rates": {"EUR": jobs.hull_white(), "USD": jobs.DETERMINISTIC}, "fx": {"USD": jobs.heston()}}
KINDS = {
    "heston": {"trades": TRADES, "model": HESTON, "solver": {"accuracy": 0.05}},
    "decomposition": {"trades": TRADES[::3], "simulation": {"method": "decomposition", "truncation_limit": 0.004}},
    "slv_lmm": {"trades": TRADES[:1], "model": models.alone(models.smile())},
}


class CutOff(Exception):
    pass


@pytest.fixture(autouse=True)
def every_checkpoint(monkeypatch):
    monkeypatch.setattr(checkpoint, "WORK_PER_WRITE", 0.0)


def cut_off(job, out, at, **options):
    def progress(fraction, label):
        if label.startswith(at):
            raise CutOff

    with pytest.raises(CutOff):
        grid.run(job, out, workers=1, bucket_dates=4, progress=progress, **options)
    assert not out.exists()


def resumed(job, out):
    messages, labels = [], []
    result = grid.run(job, out, workers=2, resume=True, notify=messages.append, progress=lambda _, x: labels.append(x))
    assert list(out.parent.iterdir()) == [out]
    return contents(result), messages, labels


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_goes_on_from_each_of_its_checkpoints(kind, tmp_path):
    job, out = jobs.make_job(**KINDS[kind], scenario=SCENARIOS), tmp_path / "out"
    for at in ("solve", "simulate bucket 3 of 3, part 1", "solve, part 2", "simulate bucket 2 of 3, part 2"):
        cut_off(job, out, at, resume=True)
    tables, messages, labels = resumed(job, out)
    assert tables == contents(grid.run(job))
    assert messages == ["Resuming from the checkpoint, at bucket 2 of part 2."]
    assert not [label for label in labels if "part 1" in label or "bucket 1" in label]


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[content.rindex(b"NUMPY") + 125] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (flip_a_bit, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "damaged"),
        (lambda path: path.unlink(), "no checkpoint"),
        ("version", "another version"),
        ("inputs", "trades.csv changed"),
    ],
)
def test_a_checkpoint_that_cannot_be_trusted_starts_afresh_and_says_so(spoil, words, tmp_path, monkeypatch):
    job, out = jobs.make_job([jobs.swap()]), tmp_path / "out"
    cut_off(job, out, "simulate bucket 3")
    if spoil == "inputs":
        job = jobs.make_job([jobs.swap(rate=0.03)])
    elif spoil == "version":
        monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 2)
    else:
        spoil(tmp_path / ".out.checkpoint")
    tables, (message,), _ = resumed(job, out)
    assert message.startswith("Starting afresh") and words in message
    assert tables == contents(grid.run(job))


def test_a_full_disk_costs_only_the_checkpoints(tmp_path, monkeypatch):
    def full_disk(*unused):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "write_archive", full_disk)
    _, messages, _ = resumed(jobs.make_job([jobs.swap()]), tmp_path / "out")
    assert len(messages) == 2 and "without checkpoints" in messages[1]


@pytest.mark.parametrize("name", ["pathlib:Path", "grid.loading:load_job", "grid.running.checkpoint:Path"])
def test_an_archive_can_name_only_our_records(name, tmp_path):
    with zipfile.ZipFile(tmp_path / "archive", "w") as archive:
        archive.writestr("tree", json.dumps([name, []]))
    with pytest.raises(TypeError, match="not a record"):
        read_archive(tmp_path / "archive")
