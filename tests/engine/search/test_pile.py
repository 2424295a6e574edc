import numpy as np

from raytrace.engine.records.candidates import Candidate
from raytrace.engine.search import pile


def test_a_pile_joins_small_parts_into_blocks_and_keeps_their_order(monkeypatch):
    monkeypatch.setattr(pile, "_BLOCK", 100 * Candidate.dtype.itemsize)
    records = np.zeros(1050, Candidate)
    records["node"] = np.arange(len(records))
    gathered = pile.Pile(Candidate)
    for part in np.split(records, 105):
        gathered.add(part)
    assert len(gathered.parts) < 20
    np.testing.assert_array_equal(pile.drained(gathered.parts), records)
    assert not gathered.parts
