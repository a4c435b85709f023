"""Parquet files."""

import io

import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.spelled_numbers import column_from
from cosim.foundations.files.table import Table, refuse_if_huge


def recognises(source: Source) -> bool:
    return source.content.startswith(b"PAR1")


def read(source: Source, options: ReadOptions) -> list[Table]:
    import pyarrow  # type: ignore[import-untyped]
    from pyarrow.parquet import ParquetFile  # type: ignore[import-untyped]

    try:
        file = ParquetFile(io.BytesIO(source.content))
        refuse_if_huge(file.metadata.num_rows, file.metadata.num_columns, source.where)
        frame: pd.DataFrame = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(
            f"{source.where} is a damaged Parquet file ({error}). Export it again."
        ) from error
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        frame = frame.reset_index(names=frame.index.name or "time", allow_duplicates=True)
    columns = tuple(column_from(str(header), series) for header, series in frame.items())
    return [Table(source.where, columns)] if len(frame) and columns else []
