"""A seed that hangs or ends its process is reported, and the soak goes on."""

import os
import time

from tests.generated.workers import Lost, results


def test_every_item_gets_its_result():
    assert dict(results(abs, [-1, -2, -3], workers=2, limit=600)) == {-1: 1, -2: 2, -3: 3}


def test_each_hang_is_reported():
    hung = Lost("hung: there was no result after 0.1 s")
    assert dict(results(time.sleep, [600, 700], workers=1, limit=0.1)) == {600: hung, 700: hung}


def test_each_death_is_reported():
    died = Lost("crashed: the process died")
    assert dict(results(os._exit, [1, 2], workers=1, limit=600)) == {1: died, 2: died}
