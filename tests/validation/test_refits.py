from threading import Event

import pytest

import engine
from engine.validation.null_calibration import calibrate
from engine.validation.refits import Runner


def test_results_come_in_order_with_rising_progress():
    seen = []
    tasks = (lambda _, i=i: i * i for i in range(8))
    assert Runner(progress=seen.append, workers=3).run(tasks, 8) == [0, 1, 4, 9, 16, 25, 36, 49]
    assert seen == [i / 8 for i in range(1, 9)]


def test_cancel_stops_the_refits(varied_fit):
    cancel, seen = Event(), []

    def cancel_at_once(fraction):
        seen.append(fraction)
        cancel.set()

    with pytest.raises(engine.Cancelled):
        calibrate(varied_fit, Runner(progress=cancel_at_once, cancel=cancel, workers=2))
    assert max(seen) < 0.1
