import decimal
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.exceptions import DataConversionWarning

from sklcount._inputs import Schema

DATES = pd.date_range("2024-01-01", periods=4)
COUNTS = [0, 255, 3, 1]
X = pd.DataFrame({"price": [1.5, 2, 3, 4], "size": [1, 300, 8, 2]}, index=DATES)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "y",
    [
        COUNTS,
        tuple(COUNTS),
        *(
            np.array(COUNTS, dtype)
            for dtype in (np.uint8, np.int32, np.float32, object)
        ),
        pd.Series(COUNTS, dtype="Int64"),
        pd.DataFrame({"sales": COUNTS}, index=DATES),
        pl.Series(COUNTS, dtype=pl.UInt8),
        pl.DataFrame({"sales": COUNTS}),
        [decimal.Decimal(count) for count in COUNTS],
    ],
)
def test_counts_in_any_container(y):
    counts = Schema.learn(X, y)[1].rows.counts
    assert counts.dtype == np.float64
    assert counts.tolist() == COUNTS


@pytest.mark.parametrize(
    "y",
    [
        [1, np.nan, 0, 1],
        [1, None, 0, 1],
        [1, pd.NA, 0, 1],
        pd.Series([1, pd.NA, 0, 1], dtype="Int64"),
        pd.Series([True, pd.NA, False, True], dtype="boolean"),
        pl.Series([True, None, False, True]),
        np.ma.masked_equal([1, -99, 0, 1], -99),
    ],
)
def test_every_kind_of_missing_count_is_unobserved(y):
    assert_array_equal(Schema.learn(X, y)[1].rows.counts, [1, np.nan, 0, 1])


def test_column_vector_warns():
    with pytest.warns(DataConversionWarning, match="column-vector y"):
        assert Schema.learn(X, np.c_[COUNTS])[1].rows.counts.tolist() == COUNTS


@pytest.mark.parametrize(
    "data",
    [
        X,
        X.convert_dtypes(),
        X.astype(object),
        X.reset_index(),
        pl.DataFrame({"day": DATES.values} | X.to_dict("list")),
        pl.DataFrame(X.to_dict("list")),
    ],
)
def test_roles_by_name(data):
    schema, reading = Schema.learn(data, COUNTS, exposure="size")
    assert schema.covariate_names == ("price",)
    for read in (reading.rows, schema.read(data).rows):
        assert read.covariates.tolist() == [[1.5], [2], [3], [4]]
        assert read.exposure.tolist() == [1, 300, 8, 2]
        assert read.trials is None


def test_roles_by_position():
    data = [[2020, 0.5, 2, 7], [2023, 1.5, 3, 8], [2021, 2.5, 4, 9]]
    schema, reading = Schema.learn(data, [1, 2, 3], time=0, exposure=-2, trials=5)
    assert schema.covariate_names == ("x1", "x3")
    assert reading.rows.covariates.tolist() == [[0.5, 7], [1.5, 8], [2.5, 9]]
    assert (reading.rows.steps.tolist(), reading.labels.tolist()) == (
        [0, 3, 1],
        [2020, 2023, 2021],
    )
    assert (reading.rows.exposure.tolist(), reading.rows.trials.tolist()) == (
        [2, 3, 4],
        [5, 5, 5],
    )
    assert schema.read([[2018, 0, 1, 0]]).rows.steps.tolist() == [-2]


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: pd.DataFrame(a, copy=False)])
@pytest.mark.parametrize("roles", [{}, {"time": 0, "exposure": 1}])
def test_rows_share_no_memory_with_the_caller(wrap, roles):
    values, y = np.arange(12.0).reshape(4, 3), np.array(COUNTS, dtype=float)
    reading = Schema.learn(wrap(values), y, **roles)[1]
    for own in (
        reading.rows.covariates,
        reading.rows.counts,
        reading.rows.exposure,
        reading.labels,
    ):
        assert not np.shares_memory(own, values)
        assert not np.shares_memory(own, y)
    assert reading.rows.covariates.flags.c_contiguous


def test_no_covariates():
    y = pd.Series(COUNTS, DATES)
    for data in (None, X[[]], pd.DataFrame(index=range(4)), pl.DataFrame()):
        schema, reading = Schema.learn(data, y)
        assert reading.rows.covariates.shape == (4, 0)
        assert reading.rows.steps.tolist() == [0, 1, 2, 3]
    ahead = schema.read(3, next_step=4)
    assert (ahead.labels, ahead.rows.covariates.shape) == (None, (3, 0))
    assert ahead.rows.steps.tolist() == [4, 5, 6]
    assert np.isnan(ahead.rows.counts).all()
    assert schema.read(None, y.shift(5, freq="D")).rows.steps.tolist() == [5, 6, 7, 8]


def test_later_rows_with_or_without_a_time_axis():
    schema, _ = Schema.learn(X.reset_index(), COUNTS)
    later = X.shift(10, freq="D")
    assert schema.read(later).rows.steps.tolist() == [10, 11, 12, 13]
    assert schema.read(later.reset_index()).rows.steps.tolist() == [10, 11, 12, 13]
    for undated in (X.to_numpy(), X.reset_index(drop=True)):
        assert not schema.read(undated).is_dated
        assert_array_equal(schema.read(undated).rows.covariates, X)


def test_dates_are_only_labels_after_an_undated_fit():
    reading = Schema.learn(X.reset_index(drop=True), COUNTS)[0].read(X)
    assert not reading.is_dated
    assert reading.labels.equals(DATES)


def test_incomplete_rows_must_be_unobserved():
    gappy, y = X.assign(price=[1, np.nan, 3, 4]), [0, np.nan, 3, 1]
    schema, reading = Schema.learn(gappy, y)
    assert np.isnan(reading.rows.covariates[1, 0])
    assert np.isnan(schema.read(gappy, y, allow_incomplete=True).rows.covariates[1, 0])
    message = r"'price' of X is NaN at row 1 \(2024-01-02\)"
    with pytest.raises(ValueError, match=message):
        schema.read(gappy, y)
    with pytest.raises(ValueError, match=message):
        schema.read(gappy, COUNTS, allow_incomplete=True)


def test_a_closed_shop_is_allowed():
    closed = X.assign(size=[0, 300, 8, 2])
    assert Schema.learn(closed, COUNTS, exposure="size")[1].rows.exposure[0] == 0
    assert Schema.learn(closed, COUNTS, trials="size")[1].rows.trials[0] == 0


def test_rounding_is_on_request_and_lasts():
    schema, reading = Schema.learn(X, [0.2, 2.7, np.nan, 1], fractional="round")
    assert_array_equal(reading.rows.counts, [0, 3, np.nan, 1])
    assert schema.read(X[:1], [4.4]).rows.counts.tolist() == [4]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([0, -1, 3, 1], r"y is -1 at row 1 \(2024-01-02\)"),
        ([0, 1, 2.5, 1], "y is 2.5 at row 2.*fractional='round'"),
        ([0, 1, 2, np.inf], "y is inf at row 3"),
        ([0, 2**53, 2, 1], "row 1.*at most"),
        (["1", "2", "<5", "4"], "'<5' at row 2.*to_numeric"),
        (pd.Series(COUNTS, dtype="category"), "y is categorical"),
        ([np.nan] * 4, "NaN in every row"),
        ([1j] * 4, "Complex data not supported"),
        (None, "requires y to be passed"),
        (np.ones((4, 2)), "y should be a 1d array"),
        ([1, 2, 3], "X has 4 rows and y has 3"),
    ],
)
def test_bad_counts(y, message):
    with pytest.raises(ValueError, match=message):
        Schema.learn(X, y)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (X.assign(price=[1, 2, np.inf, 4]), {}, "'price' of X is inf at row 2"),
        (X.assign(shop=list("abab")), {}, "'shop'.*OneHotEncoder"),
        (X.assign(shop=pd.Categorical([1, 2, 1, 2])), {}, "'shop'.*OneHotEncoder"),
        (pl.DataFrame({"shop": list("abab")}), {}, "'shop'.*OneHotEncoder"),
        (X.assign(due=DATES), {}, "'due' of X holds dates"),
        (X.assign(due=DATES.date), {}, "'due' of X holds dates"),
        (X.set_axis(["a", "a"], axis=1), {}, "two columns named 'a'"),
        (X.iloc[[0, 2, 1, 2]], {}, "2024-01-03 occurs twice, at rows 1 and 3"),
        (X.assign(size=[1, 1, -2, 1]), {"exposure": 1}, "exposure is -2 at row 2"),
        (X.assign(size=[1, 1, 0, 1]), {"exposure": 1}, "y is 3 at row 2.*exposure"),
        (X.assign(size=[1, 300, 0, 1]), {"trials": "size"}, "row 2.*its 0 trials"),
        (X, {"trials": 8}, "y is 255 at row 1.*its 8 trials"),
        (X, {"trials": "price"}, "trials is 1.5 at row 0"),
        (X, {"trials": 2.5}, "trials must be a positive integer"),
        (X, {"exposure": "area"}, "exposure='area' is not a column"),
        (X, {"exposure": 2}, "exposure=2 is not a column"),
        (X, {"exposure": 1, "trials": "size"}, "two roles"),
        (X, {"fractional": "floor"}, "fractional must be"),
        (np.ones(4), {}, "Reshape your data"),
        (np.ones((4, 0)), {}, r"0 feature\(s\)"),
    ],
)
def test_bad_covariates(data, options, message):
    with pytest.raises(ValueError, match=message):
        Schema.learn(data, COUNTS, **options)


def test_wrong_types():
    with pytest.raises(ValueError, match="too large to be made dense"):
        Schema.learn(sparse.csr_array((4, 10**8)), COUNTS)
    with pytest.raises(TypeError, match=r"argument must be .* string.* number"):
        Schema.learn([[1], [{}], [2], [3]], COUNTS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (3, r"needs \['price', 'size'\]"),
        (None, "X is None"),
        (0, "0 sample"),
        (-1, "number of steps"),
        (10**12, "limit"),
    ],
)
def test_bad_later_rows(data, message):
    with pytest.raises(ValueError, match=message):
        Schema.learn(X, COUNTS)[0].read(data)


def test_schema_is_plain_data():
    schema, _ = Schema.learn(X, COUNTS, trials="size")
    assert b"pandas" not in pickle.dumps(schema)
    assert pickle.loads(pickle.dumps(schema)) == schema
