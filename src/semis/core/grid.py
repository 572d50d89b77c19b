"""The one grid of square cells, and the DataArray made from it."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from semis.core.errors import SemisError
from semis.core.plane import Bounds, Plane

MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class GridSpec:
    """Arrays on this grid have shape (ny, nx) with row 0 in the south; ``wrap`` turns them over."""

    xmin: float
    ymin: float
    cell: float
    nx: int
    ny: int
    # The x and y of a grid to match: xarray aligns on their every digit.
    centres: tuple[np.ndarray, np.ndarray] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.nx * self.ny > MAX_CELLS:
            enough = self.cell * math.sqrt(self.nx * self.ny / MAX_CELLS) * 1.1
            raise SemisError(
                f"Cells of {self.cell:g} make a grid of {self.nx:,} × {self.ny:,}, past the limit "
                f"of {MAX_CELLS:,} cells. Raise cell_size to {enough:.2g} or more (in CRS units)."
            )

    @classmethod
    def covering(cls, bounds: Bounds, cell: float) -> "GridSpec":
        """From the lower left corner, with no extra cell for a rounding error."""
        xmin, ymin, xmax, ymax = bounds
        slack = rounding_error(bounds)
        nx, ny = (math.ceil(min((s - slack) / cell, 1e18)) for s in (xmax - xmin, ymax - ymin))
        return cls(xmin, ymin, cell, max(nx, 1), max(ny, 1))

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @property
    def bounds(self) -> Bounds:
        width, height = self.nx * self.cell, self.ny * self.cell
        return self.xmin, self.ymin, self.xmin + width, self.ymin + height

    @property
    def x(self) -> np.ndarray:
        if self.centres is not None:
            return self.centres[0]
        return self.xmin + (np.arange(self.nx) + 0.5) * self.cell

    @property
    def y(self) -> np.ndarray:
        if self.centres is not None:
            return self.centres[1]
        return self.ymin + (np.arange(self.ny) + 0.5) * self.cell

    def holds(self, bounds: Bounds) -> bool:
        """Whether the grid covers a box."""
        margins = np.subtract(bounds, self.bounds) * [1, 1, -1, -1]
        return bool((margins > -1e-6 * self.cell).all())

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of each point, or of the nearest cell for a point off the grid.

        A point on an edge goes to the cell above it or to its right.
        """
        slack = rounding_error(self.bounds)
        row = np.clip((y - self.ymin + slack) / self.cell, 0, self.ny - 1)
        column = np.clip((x - self.xmin + slack) / self.cell, 0, self.nx - 1)
        return row.astype(np.intp), column.astype(np.intp)

    def locate_in_allowed(
        self, x: np.ndarray, y: np.ndarray, allowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Like ``locate``; a point on the edge of a cell that is not allowed goes next door."""
        row, column = self.locate(x, y)
        if (astray := np.flatnonzero(~allowed[row, column])).size:
            up, right = np.mgrid[-1:2, -1:2].reshape(2, 9)
            rows = np.clip(row[astray, None] + up, 0, self.ny - 1)
            columns = np.clip(column[astray, None] + right, 0, self.nx - 1)
            gaps = np.hypot(self.x[columns] - x[astray, None], self.y[rows] - y[astray, None])
            best = np.arange(len(astray)), np.where(allowed[rows, columns], gaps, np.inf).argmin(1)
            row[astray], column[astray] = rows[best], columns[best]
        return row, column

    def wrap(
        self, values: np.ndarray, plane: Plane, *, name: str, units: str, **layers: np.ndarray
    ) -> xr.DataArray:
        """A north-up DataArray, ready for ``.rio``. ``layers`` become 2-D coordinates."""
        import rioxarray  # noqa: F401
        from affine import Affine

        coords: dict[str, Any] = {
            "y": ("y", self.y[::-1], {"axis": "Y", "units": plane.unit}),
            "x": ("x", self.x, {"axis": "X", "units": plane.unit}),
        }
        coords |= {key: (("y", "x"), layer[::-1]) for key, layer in layers.items()}
        if plane.crs is not None:
            coords["spatial_ref"] = (), 0, dict(_grid_mapping(plane.crs))
        grid = xr.DataArray(
            np.ascontiguousarray(values[::-1], dtype=float),
            dims=("y", "x"),
            coords=coords,
            name=name,
            attrs={"units": units},
        )
        transform = Affine(self.cell, 0, self.xmin, 0, -self.cell, self.bounds[3])
        grid.rio.write_transform(transform, inplace=True)
        grid.rio.write_nodata(np.nan, inplace=True)
        return grid


@lru_cache(maxsize=16)
def _grid_mapping(crs: Any) -> dict[str, Any]:
    """What rioxarray writes for a CRS, which takes it longer than a small grid takes us."""
    return xr.DataArray([[0]], dims=("y", "x")).rio.write_crs(crs)["spatial_ref"].attrs


def rounding_error(bounds: Bounds) -> float:
    """The distance below which two places within these bounds differ by arithmetic alone."""
    return 8 * float(np.spacing(max(map(abs, bounds))))
