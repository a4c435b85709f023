"""Parquet files."""

import io

import pandas as pd

from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.spelled_numbers import column_from
from cosim.foundations.files.table import Table, refuse_if_huge


def recognises(source: Source) -> bool:
    return source.content.startswith(b"PAR1")


def read(source: Source, options: ReadOptions) -> list[Table]:
    from pyarrow.parquet import ParquetFile  # type: ignore[import-untyped]

    with source.read_as("Parquet", "Export it again."):
        file = ParquetFile(io.BytesIO(source.content))
        refuse_if_huge(file.metadata.num_rows, file.metadata.num_columns, source.where)
        return frame_tables(file.read().to_pandas(), source.where)


def frame_tables(frame: pd.DataFrame, file: str, part: str = "") -> list[Table]:
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    columns = tuple(
        column_from(f"{header} [s]", series.dt.total_seconds())
        if pd.api.types.is_timedelta64_dtype(series.dtype)
        else column_from(str(header), series)
        for header, series in frame.items()
    )
    return [Table(file, columns, part)] if len(frame) and columns else []
