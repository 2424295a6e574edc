import pytest
from builders import MATERIALS, block

import raytrace as rt
from raytrace.runs import progress


@pytest.mark.parametrize("method", ["plan", "sbr"])
def test_the_stages_of_a_search_are_told_on_stderr_only_when_asked(monkeypatch, capsys, method):
    monkeypatch.setattr(progress, "_LOG_INTERVAL", 0.0)
    ends = rt.Transmitter("[mast]", (5, 0, 6)), rt.Receivers([(45, 30, 1.5)])
    trace = rt.TraceSettings(method=method)
    study = rt.Study(3.5e9, rt.Scene([block(0, 10, 40, 25)]), *ends, materials=MATERIALS, trace=trace)
    rt.run(study)
    assert not capsys.readouterr().err
    rt.run(study, progress=True)
    told = capsys.readouterr()
    assert not told.out
    assert "transmitter '[mast]': search, round 1 of 2" in told.err
    assert "round 2 of 2: lighting edges, 100%" in told.err
