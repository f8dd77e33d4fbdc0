"""The preview keeps what the sensitivity does not affect."""

import numpy as np

from restoration.detection import verdict
from restoration.review.live.preview import Preview


def test_another_sensitivity_detects_nothing_again_and_gives_the_map_of_a_new_preview(
    detected, open_session, monkeypatch
):
    session, calls, judge = open_session(detected), [], verdict.judge
    monkeypatch.setattr(verdict, "judge", lambda *arguments: calls.append(1) or judge(*arguments))
    whole, maps = session.run.files.whole, []
    for sensitivity in (0.05, 0.95):
        calls.clear()
        session.editor.set_sensitivity(sensitivity)
        maps.append(session.preview.kinds(session.history.present, whole))
    assert not calls
    assert np.count_nonzero(maps[0]) < np.count_nonzero(maps[1])
    assert np.array_equal(maps[1], Preview(session.run).kinds(session.history.present, whole))
    assert calls
