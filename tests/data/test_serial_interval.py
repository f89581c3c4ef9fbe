import pytest

from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.serial_interval import read_serial_interval
from seir_cli.errors import InputError


def read(path, notes):
    return read_serial_interval(open_sheet(path, 10_000, None), notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("day,probability|0,0|1,0.25|2,0.75", ""),
        ("2,0.75|1,0.25", ""),
        ("Serial interval||Tag;Anteil|1;0,25|2;0,75|Total;1|Source: a study", ""),
        ("probability,days|0.25,1|0.75,2", ""),
        (",day,p|0,1,25%|1,2,75%", ""),
        ("day prob|1 1 0.25|2 2 0.75", ""),
        ("day,percent|1,25|2,75", "percentages"),
        ("day,pairs|1,3|2,9", "numbers of pairs"),
        ("day,p|1,0.2475|2,0.7425", "scaled"),
    ],
)
def test_forms(saved, text, note):
    notes = []
    assert read(saved(text), notes) == pytest.approx([0, 0.25, 0.75])
    assert note in notes[0] if note else not notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.25|0.75", "both a day and a probability"),
        ("day,p|0,0.25|1,0.75", "line 2: day 0"),
        ("day,p|1,0.25|1,0.75", "line 3: day 1 is listed twice"),
        ("day,p|1,0.25|2,1", "add up to 1.25"),
        ("day,p|1,1|2,", "line 3: a day or a probability is missing"),
        ("day,p|1,0.99|2+,0.01", "line 3: '2\\+' is not a number"),
        ("day,p|1,0.5|2,0.495|#DIV/0!,0.005", "line 4: '#DIV/0!' is not a number"),
        ("day,p|1,1.25|2,-0.25", "negative"),
        ("day,p|1,0.25|1.5,0.75", "whole number"),
        ("weeks,p|1,0.25|2,0.75", "not in days"),
        ("day,a,b|1,0.25,0.5|2,0.75,0.5", "3 columns"),
        ("day,p|1,0,25|2,0,75", "decimal comma"),
    ],
)
def test_faults(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), [])
