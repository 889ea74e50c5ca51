"""A user's rows written out again, with every cell as it was, and with risks beside them."""

import numpy as np
import pandas as pd

from imblab.files.table import Table


def rows_as_given(table: Table) -> pd.DataFrame:
    """The table must have been read with `keep_cells`. Only decimal commas become points."""
    assert table.cells is not None
    rows = table.cells.loc[table.frame.index].copy()
    for name in rows:
        column = rows[name]
        if column.dtype == "str" and table.is_numeric(name):
            commas = column.str.contains(",") & table.frame[name].notna()
            rows[name] = column.mask(commas, table.frame[name][commas].map("{:.15g}".format))
        elif (
            column.dtype.kind == "f"
            and (np.abs(column.dropna()) < 2**53).all()
            and not (column % 1).any()
        ):
            # A workbook or a Stata file holds the identifier 7 as 7.0.
            rows[name] = column.astype("Int64")
    return rows.set_axis(
        ["" if name in table.unnamed else table.namesakes.get(name, name) for name in rows], axis=1
    )
