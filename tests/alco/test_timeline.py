"""The projection's calendar, against Python's own."""

import calendar
import datetime as dt

import numpy as np
import pytest

from xl_behavior.schedules.timeline import MONTH_END, Timeline


@pytest.mark.parametrize("as_of", ["2024-02-29", "2025-12-31", "2026-03-01", "2023-01-30"])
@pytest.mark.parametrize("reach", [1, 28, 29, 31, 60, 900, 40_000])
def test_days_and_months_agree_with_the_calendar(as_of, reach):
    today = dt.date.fromisoformat(as_of)
    timeline = Timeline(today, 12)
    days = np.r_[-reach, reach, np.random.default_rng(reach).integers(-reach, reach, 100)]
    dates = [today + dt.timedelta(int(day)) for day in days]
    months = [12 * (d.year - today.year) + d.month - today.month for d in dates]
    own = [MONTH_END if d.day == calendar.monthrange(d.year, d.month)[1] else d.day for d in dates]
    np.testing.assert_array_equal(timeline.month_and_day(days), [months, own])
    np.testing.assert_array_equal(timeline.day_in(months, own), days)
    for day, month, place in list(zip(days, months, own, strict=True))[:10]:
        assert timeline.month_and_day(day) == (month, place)
        assert timeline.day_in(month, place) == day
