from itertools import combinations

import numpy as np
import pytest

from seir_cli.report.figures.flow_layout import RADIUS, Layout

EDGES = [tuple(pair) for pair in ["SE", "SV", "VE", "EI", "IR", "IH", "HR", "HD", "RS", "UY"]]


@pytest.mark.parametrize("stretch", [0, 0.6])
def test_boxes_arrows_and_labels_keep_clear_of_one_another(stretch):
    layout = Layout("SVEIHRDUY", EDGES, stretch)
    places = layout.places
    assert [places[name][1] for name in "SEIR"] == [0] * 4
    assert sorted("SVEIHR", key=lambda name: places[name][0]) == list("SVEIHR")
    assert places["U"][1] < places["D"][1]
    drawn = [layout.between(source, target, "some flow") for source, target in EDGES]
    for path, _ in drawn:
        for x, y in places.values():
            across = np.maximum(np.abs(path[:, 0] - x) - stretch, 0)
            assert np.hypot(across, path[:, 1] - y).min() > RADIUS
    for (_, one), (_, other) in combinations(drawn, 2):
        assert (np.abs(one - other) > [0.72, 0.2]).any()
