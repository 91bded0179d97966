import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sklcount._inputs import find_times

DATES = pd.date_range("2024-01-30", periods=4)
PROMO = [0.0, 1.0, 0.0, 1.0]
FRAME = pd.DataFrame({"day": DATES, "promo": PROMO})


@pytest.mark.parametrize(
    "X",
    [
        FRAME,
        FRAME.set_index("day"),
        FRAME.assign(shop="a").set_index(["shop", "day"]),
        FRAME.assign(day=DATES.date),
        FRAME.assign(day=DATES.astype(str)),
        FRAME.assign(day=pd.Categorical(DATES.astype(str))),
        FRAME.to_numpy(),
        pd.DataFrame(index=DATES.date),
        pd.read_csv(io.StringIO(FRAME.to_csv(index=False)), index_col="day"),
        [[str(day.date()), 1.5] for day in DATES],
        pl.DataFrame({"day": list(DATES.date), "promo": PROMO}),
        pl.DataFrame({"day": list(DATES.astype(str)), "promo": PROMO}),
        DATES,
    ],
)
def test_dates_are_found(X):
    assert find_times(X).tolist() == DATES.tolist()


def test_polars_keeps_its_time_zone():
    X = pl.DataFrame({"day": DATES.values}).select(
        pl.col("day").dt.replace_time_zone("Asia/Tokyo")
    )
    assert find_times(X).tolist() == DATES.tz_localize("Asia/Tokyo").tolist()


def test_the_time_column_comes_before_the_index():
    X = pd.DataFrame({"step": [3, 4, 5, 7]}, index=DATES)
    assert find_times(X, "step").tolist() == find_times(X, 0).tolist() == [3, 4, 5, 7]
    assert find_times(X.set_index("step"), "step").tolist() == [3, 4, 5, 7]


@pytest.mark.parametrize(
    "X",
    [
        None,
        4,
        np.ones((4, 2)),
        pd.DataFrame({"promo": PROMO}, index=[7, 8, 9, 10]),
        pd.DataFrame({"promo": PROMO}, index=["a", "market 1", "1.5", "row-2"]),
    ],
)
def test_undated_rows_take_time_from_y(X):
    assert find_times(X) is None
    assert find_times(X, y=pd.Series(1, DATES)).equals(DATES)


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%d%b%Y", "%b %d, %Y"),
        *("%A, %d %B %Y", "%b-%y", "%m/%Y", "%YQ1", "%d-%m-%Y %H:%M"),
    ],
)
def test_other_text_is_never_taken_for_no_time(form):
    X = FRAME.assign(day=DATES.strftime(form))
    for frame in (X, X.set_index("day")):
        with pytest.raises(ValueError, match=r"at row 0.*to_datetime"):
            find_times(frame)


@pytest.mark.parametrize(
    ("day", "message"),
    [
        (["2024-01-01", "2024-01-02", "2024-01-03", "Total"], "'Total' at row 3"),
        (["date", "2024-01-02", "2024-01-03", "2024-01-04"], "'date' at row 0"),
        (["2024-02-28", "2024-02-29", "2024-02-30", "2024-03-01"], "'2024-02-30'"),
        (["2024-01-01", None, "2024-01-03", "2024-01-04"], "no time at row 1"),
        (DATES.insert(2, pd.NaT)[:4], "no time at row 2"),
        ([1, 2, np.nan, 4], "no time at row 2"),
        ([1, 2, 2.5, 4], "2.5 at row 2"),
        (["a", "b", "c", "d"], "'a' at row 0"),
        (DATES - DATES[0], "timedelta"),
    ],
)
def test_bad_times_are_named(day, message):
    with pytest.raises(ValueError, match=f"'day'.*{message}"):
        find_times(FRAME.assign(day=day), "day")


def test_unclear_axis():
    with pytest.raises(ValueError, match=r"\['day', 'due'\].*time="):
        find_times(FRAME.assign(due=DATES))
    with pytest.raises(ValueError, match=r"time='date'.*\['day', 'promo'\]"):
        find_times(FRAME, "date")


@pytest.mark.parametrize(
    "other", [DATES.shift(1), DATES[::-1], DATES.tz_localize("UTC"), DATES.to_period()]
)
def test_x_and_y_must_agree(other):
    with pytest.raises(ValueError, match=r"different time indexes.*2024-01-30"):
        find_times(FRAME, y=pd.Series(1, other))


def test_x_and_y_may_store_the_same_times_differently():
    for index in (DATES.as_unit("s"), DATES.date, DATES.astype(str), range(4)):
        assert find_times(FRAME, y=pd.Series(1, index)).tolist() == DATES.tolist()
