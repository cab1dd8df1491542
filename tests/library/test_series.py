import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from rimewatch.series import day_start, held_s, run_sums, runs


@given(st.lists(st.tuples(st.booleans(), st.booleans()), max_size=30))
def test_runs_and_durations_agree_with_a_plain_loop(pairs):
    mask, breaks = (np.array([pair[i] for pair in pairs], dtype=bool) for i in (0, 1))
    held, lengths = [], []
    for flag, broken in pairs:
        continues = flag and not broken and any(held[-1:])
        held.append(held[-1] + 600 if continues else 600 * flag)
        if continues:
            lengths[-1] += 1
        elif flag:
            lengths.append(1)
    assert held_s(mask, np.full(len(mask), 600), breaks).tolist() == held
    assert run_sums(np.ones(len(mask)), *runs(mask, breaks)).tolist() == lengths


def test_a_day_starts_at_local_midnight_or_when_the_clock_allows():
    noon = pd.Timestamp("2018-11-04 15:00", tz="UTC")
    assert day_start(noon, "Europe/Oslo") == pd.Timestamp("2018-11-03 23:00", tz="UTC")
    # São Paulo went from 00:00 straight to 01:00 that day.
    assert day_start(noon, "America/Sao_Paulo") == pd.Timestamp("2018-11-04 03:00", tz="UTC")
