import numpy as np

from rimewatch.tiger._models.record import Record, record_of

HOUR = 3600


def test_a_warning_comes_true_if_ice_follows_in_time_and_is_judged_once_that_has_passed():
    raised_s = HOUR * np.array([0, 7, 21, 30, 98])
    iced_s = HOUR * np.array([[10, 20], [33, 34]])
    assert record_of(raised_s, iced_s, HOUR, known_until_s=100 * HOUR) == Record(4, 2)
    assert record_of(raised_s, iced_s[:0], HOUR, known_until_s=200 * HOUR) == Record(5, 0)


def test_most_of_enough_warnings_must_come_true():
    records = [Record(4, 4), Record(6, 3), Record(5, 3)]
    assert [record.is_trusted for record in records] == [False, False, True]
    assert "raises no alarms: 3 of its 6" in records[1].words
