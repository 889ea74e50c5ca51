"""A chunk that is cut short keeps the replicates that it finished."""

from dataclasses import replace

import pytest
from helpers import SMALL

from imblab.store import parquet, writing
from imblab.store.inventory import take_inventory
from imblab.study.config import load_study
from imblab.study.replicate import Simulator


class Killed(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.parametrize("change", ["nothing", "bounds", "seed", "damage"])
def test_the_next_attempt_goes_on_and_equals_an_unbroken_one(change, tmp_path, monkeypatch):
    config = SMALL | {"only": [1], "chunk_size": 14, "outdir": tmp_path}
    [chunk] = take_inventory(load_study(config)).missing
    seeds, run = [], Simulator.run

    def watched(self, seed, kept):
        seeds.append(seed)
        if len(seeds) == 12:
            raise Killed
        return run(self, seed, kept)

    monkeypatch.setattr(Simulator, "run", watched)
    monkeypatch.setattr(writing._Pieces, "is_due", lambda self: len(seeds) % 5 == 0)
    with pytest.raises(Killed):
        writing.write_chunk(chunk, chunk.path(tmp_path))
    assert take_inventory(load_study(config)).parts == []
    changes = {"bounds": {"last": 12}, "seed": {"seed_source": 2}}
    chunk = replace(chunk, **changes.get(change, {}))
    if change == "damage":
        next(tmp_path.glob("unfinished/*/*/000006-*")).write_text("cut short")
    writing.write_chunk(chunk, chunk.path(tmp_path))
    assert seeds[12:] == chunk.seeds[{"seed": 0, "damage": 5}.get(change, 10) :]

    writing.write_chunk(chunk, unbroken := chunk.path(tmp_path / "unbroken"))
    assert parquet.read(chunk.path(tmp_path)).equals(parquet.read(unbroken), check_metadata=True)
    assert bool(list(tmp_path.glob("unfinished/*/*/*"))) == (change == "seed")
