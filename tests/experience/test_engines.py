import shutil
import sys
import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest

from tariffbook import Experience, InputError
from tariffbook.experience.levels import MAX_LEVELS

pytestmark = [
    pytest.mark.xdist_group("spark"),
    pytest.mark.filterwarnings("ignore:PySpark does not", "ignore:The copy keyword"),
]
SPARK = pytest.param("spark", marks=pytest.mark.long)


@pytest.fixture(scope="module", params=["duckdb", "polars", "polars-lazy", SPARK])
def engine(request, tmp_path_factory):
    """Move a pandas frame into another engine."""
    if request.param == "duckdb":
        yield duckdb.connect().from_df
    elif request.param == "spark":
        sql = pytest.importorskip("pyspark.sql")
        if shutil.which("java") is None:
            pytest.skip("Spark needs Java")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
            patch.setenv("PYSPARK_PYTHON", sys.executable)
            session = (
                sql.SparkSession.builder.master("local[1]")
                .config("spark.ui.enabled", "false")
                .config("spark.sql.shuffle.partitions", "1")
                .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("spark")))
                .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1")
                .getOrCreate()
            )
            yield session.createDataFrame
            session.stop()
    else:
        polars = pytest.importorskip("polars")
        lazy = request.param == "polars-lazy"
        yield lambda frame: polars.from_pandas(frame).lazy() if lazy else polars.from_pandas(frame)


def odd_policies():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "Zone.code": rng.choice(np.array(["01", "1", "a", "a ", "A", "NA", None]), 400),
            "class": rng.integers(8, 12, 400),
            "age": rng.choice([18, 25, 40, 70, np.nan], 400),
            "years": rng.choice([0, 0.5, 1], 400),
            "n": rng.poisson(0.5, 400),
            "paid": rng.choice([-20.0, 0, 150, 4e9], 400),
        }
    )
    frame.loc[(frame.n == 0) & (frame.paid == 0), "paid"] = np.nan
    return frame


def summed(frame, factors=("zone.code", "class", "age"), **changes):
    options = {"exposure": "years", "claims": "n", "amount": "paid", "bands": {"age": [25, 65]}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Experience.from_frame(frame, factors, **options | changes)


@pytest.mark.parametrize("options", [{}, {"factors": [], "exposure": None, "bands": None}])
def test_an_engine_gives_the_cells_and_notes_of_pandas(engine, options):
    expected, found = summed(odd_policies(), **options), summed(engine(odd_policies()), **options)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert found.notes == expected.notes
    assert found.sums.keys() == expected.sums.keys()
    for name, sums in expected.sums.items():
        np.testing.assert_allclose(found.sums[name], sums, rtol=1e-12)


@pytest.mark.parametrize(
    ("years", "fault"),
    [
        ([1.0, -1.0], "is negative"),
        ([1.0, np.nan], "is blank"),
        ([1.0, np.inf], "is infinite"),
        (["1", "one"], "is not a number"),
    ],
)
def test_an_engine_refuses_what_pandas_refuses(engine, years, fault):
    frame = engine(pd.DataFrame({"zone": ["a", "b"], "years": years, "n": [0, 1]}))
    with pytest.raises(InputError, match=f"'years' {fault} in 1 row"):
        Experience.from_frame(frame, ["zone"], exposure="years", claims="n")


def test_an_engine_refuses_a_policy_number(engine):
    frame = engine(pd.DataFrame({"id": range(MAX_LEVELS + 1), "n": 0}))
    with pytest.raises(InputError, match="identifies the policy"):
        Experience.from_frame(frame, ["id"], claims="n")
