import numpy as np
import pandas as pd

from cosim.foundations.results.folder import write_csv


def test_a_table_is_written_as_pandas_would_write_it(tmp_path):
    kinds = pd.DataFrame(
        {
            "double, odd": [np.pi * 1e-7, np.nan, -np.inf, 1e22],
            "single": np.float32([0.1, 2, 3, np.nan]),
            "nullable": pd.array([0.5, None, 1 / 3, 0.0], "Float64"),
            "count": [1, 2, 3, 10**15],
            "some counts": pd.array([1, None, 3, 4], "Int64"),
            "met": [True, False, True, True],
            "phase": pd.Categorical(["drive", None, "rest", "drive"]),
            "note": ['a "b", c', None, "two\nlines", "45 °C"],
        }
    )
    for table in (kinds[:0], pd.concat([kinds] * 1300)):
        write_csv(tmp_path / "ours.csv", table)
        table.to_csv(tmp_path / "pandas.csv", index=False, float_format="%.10g")
        assert (tmp_path / "ours.csv").read_bytes() == (tmp_path / "pandas.csv").read_bytes()
