from dataclasses import replace

import pytest

from hil.plugin import single_carrier
from hil.schemes.qam import QamSettings
from hil.schemes.single_carrier import SingleCarrier
from support import SHORT_FRAMES

RUN = ("run", {"scheme.name": "qam", "scheme.order": 4, **SHORT_FRAMES}, "--frames", 2, "--json")


@pytest.mark.parametrize(
    ("part", "spoil", "word"),
    [
        ("after", lambda points: points.ravel(), "`after`"),
        ("messages", lambda messages: messages[1:], "`messages`"),
        ("messages", lambda messages: messages * 1.0, "integers"),
    ],
)
def test_decisions_of_the_wrong_shape_are_refused(part, spoil, word, hil, monkeypatch):
    demodulate = SingleCarrier.demodulate

    def spoiled(scheme, frame):
        decisions = demodulate(scheme, frame)
        return replace(decisions, **{part: spoil(getattr(decisions, part))})

    monkeypatch.setattr(SingleCarrier, "demodulate", spoiled)
    assert hil(*RUN).refused(word)


@pytest.mark.parametrize(("points", "warned"), [([0, 2, -1 + 1.7j, -1 - 1.7j], False), ([1, 2, 3, 4], True)])
def test_a_point_at_zero_works_and_a_mean_is_warned_of(points, warned, hil, monkeypatch):
    monkeypatch.setattr(
        QamSettings, "build", lambda settings, budget: single_carrier(settings, budget, points)
    )
    report = hil(*RUN).report
    assert (report["evm_percent"] > 10, "centre them" in str(report["warnings"])) == (warned, warned)
