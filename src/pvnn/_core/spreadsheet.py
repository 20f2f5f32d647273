"""Writing predictions as .xlsx, .csv or .parquet."""

import datetime
import io
from pathlib import Path

import pandas as pd

from pvnn._core.errors import PvnnError
from pvnn._core.files import atomic

_SHEET_ROWS = 1_048_575


def write_predictions(frame: pd.DataFrame, path: Path) -> None:
    if path.suffix not in (".csv", ".parquet", ".xlsx"):
        raise PvnnError(f"{path}: predictions are written as .csv, .parquet or .xlsx")
    with atomic(path) as scratch:
        if path.suffix == ".csv":
            _with_time_as_text(frame).to_csv(scratch, index=False)
        elif path.suffix == ".parquet":
            frame.to_parquet(scratch, index=False)
        else:
            scratch.write_bytes(_workbook(frame))


def _with_time_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """As pandas writes whole seconds in UTC, but ten times as fast."""
    if "time" not in frame or str(getattr(frame["time"].dtype, "tz", None)) != "UTC":
        return frame
    time = frame["time"].dt.tz_localize(None)
    if not (time == time.dt.floor("s")).all():
        return frame
    return frame.assign(time=time.dt.strftime("%Y-%m-%d %H:%M:%S") + "+00:00")


def _workbook(frame: pd.DataFrame) -> bytes:
    """Text stays text, never a formula or a link. Rows beyond a sheet's limit go on in the next."""
    import xlsxwriter

    if "time" in frame and frame["time"].dtype.kind != "f":  # a spreadsheet's times have no zone
        days = (frame["time"] - pd.Timestamp("1899-12-30", tz="UTC")) / pd.Timedelta(days=1)
        frame = frame.assign(time=days).rename(columns={"time": "time (UTC)"})
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # same rows, same file
        clock = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        for start in range(0, len(frame), _SHEET_ROWS):
            sheet = book.add_worksheet()
            sheet.add_write_handler(str, type(sheet).write_string)
            sheet.set_column(0, frame.shape[1], 14)
            sheet.set_column(0, 0, 20, clock if "time (UTC)" in frame else None)
            sheet.freeze_panes(1, 0)
            sheet.write_row(0, 0, list(frame))
            part = frame.iloc[start : start + _SHEET_ROWS]
            for line, row in enumerate(part.astype(object).where(part.notna(), None).to_numpy(), 1):
                sheet.write_row(line, 0, row)
    return content.getvalue()
