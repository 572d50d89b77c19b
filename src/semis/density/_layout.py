"""Reads the arguments that every smoothed grid shares, and lays out its kernel and its cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

from semis.core import options
from semis.core.area import StudyArea
from semis.core.area_input import Area, read_area
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.frames import geometry_of, is_partitioned
from semis.core.grid import GridSpec
from semis.core.groups import group_of, settle
from semis.core.plane import Plane
from semis.core.point_input import as_source
from semis.core.points import Points, PointSource
from semis.core.polygons import areas_of
from semis.core.raster import read_like
from semis.core.remote_rows import warn_if_remote
from semis.density._adaptive import adaptive_density, width_range, with_widths
from semis.density._bandwidth import SigmaRule, choose_sigma
from semis.density._edge_correction import InsideShare
from semis.density._extent import lie_within, longer_side, widened
from semis.density._grid_settings import (
    outline_attributes,
    remembered_area,
    remembered_correction,
    remembered_kernel,
    setting,
)
from semis.density._kernel_shapes import SHAPES, Kernel, KernelName
from semis.density._kernel_sum import kernel_sum, shared_out

DensityCorrection = Literal["uniform", "diggle", "none"]
DefaultSigma: TypeAlias = Callable[[Any, StudyArea | None], float]

USUAL_SIDE, _FINEST_SIDE = 512, 2048
_GAUSSIAN_PADDING = 4.0  # sigmas
_FEW_POLYGONS, _MOST_WIDENED = 5000, 2.5


@dataclass(frozen=True, eq=False)
class Smoothing:
    """The checked arguments, completed by what ``like`` remembers."""

    kernel: str = "gaussian"
    size: float | str | None = None  # a sigma, a rule's name, or None for the method's default
    radius: float | None = None
    area: Area | StudyArea = None
    cell_size: float | None = None
    correction: str = "uniform"
    template: GridSpec | None = None
    grid_crs: pyproj.CRS | None = None
    mask: np.ndarray | None = None  # the cells of `like` that have a value
    adaptive: bool = False
    clips: bool = True  # whether the rows outside the area are left out
    credit: str | None = None  # who made the data, for the map's source line
    row_radius: float = 0.0  # of the larger rows, if they are a few polygons

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of ``as_points`` that put the rows in the plane of the grid."""
        given = None if isinstance(self.area, StudyArea) else self.area
        return {"grid_crs": self.grid_crs, "area": given}

    def read(
        self, frame: Any, weight: Any = None, amounts: Mapping[str, Any] | None = None
    ) -> PointSource:
        if self.adaptive and is_partitioned(frame):
            raise SemisError(
                "adaptive=True needs all the points at once. Call .compute() first, or drop it."
            )
        source = as_source(frame, weight, amounts=amounts, **self.reading)
        self.check_remote_rows(frame, source)
        return source

    def check_remote_rows(self, frame: Any, source: PointSource) -> None:
        if self.area is None and self.size is None:
            warn_if_remote(frame, source, "sigma")

    def clip(self, source: PointSource) -> tuple[PointSource, StudyArea | None]:
        """The points in the study area, and that area."""
        area = self.area
        if area is not None and not isinstance(area, StudyArea):
            area = read_area(area, source)
        return area.clip(source) if area is not None and self.clips else source, area

    def keeping_own_rows(self, frame: Any) -> "Smoothing":
        """When polygons are their own area, a bay's centroid may be at sea, and still counts."""
        group = group_of(frame)
        is_own = self.area is (frame if group is None else group.whole)
        return replace(self, clips=not is_own)

    def for_a_ratio(self, frame: Any) -> "Smoothing":
        """The map of a rate or a risk also depends on the size of the rows' polygons."""
        return replace(self.keeping_own_rows(frame), row_radius=settle(frame, _row_radius))

    def sigma_for(
        self, inside: PointSource, area: StudyArea | None, default: DefaultSigma | None = None
    ) -> float:
        if self.size is None and default is not None:
            cell = self.template.cell if self.template else self.cell_size
            if cell is None and area is not None:
                cell = longer_side(area.bounds) / _FINEST_SIDE
            sigma = inside.settle(default, area)
            # Else the map of large units breaks into discs around their centroids.
            covering = min(self.row_radius / 2, _MOST_WIDENED * sigma)
            return max(sigma, covering, cell or 0.0)
        if self.size is None or isinstance(self.size, str):
            return inside.settle(choose_sigma, self.size or "scott", area)
        return self.size

    def lay_out(
        self,
        source: PointSource,
        default: DefaultSigma | None = None,
        *,
        side: int = USUAL_SIDE,
        finest_side: int = _FINEST_SIDE,
    ) -> "Layout":
        """``default(points, area)`` gives the sigma if the user did not; else Scott's rule does."""
        inside, area = self.clip(source)
        kernel = Kernel(self.kernel, self.sigma_for(inside, area, default))
        stretch = 1.0, 1.0
        if self.adaptive:
            inside = with_widths(inside, kernel, area, self.correction)
            stretch = inside.settle(width_range, kernel, area, self.correction)
        if self.template is not None:
            warn_if_off_grid(inside, self.template)
            return Layout(inside, area, kernel, self.template, self)
        cells = self.cell_size, (side, finest_side), stretch
        return Layout(inside, area, kernel, source.settle(default_grid, area, kernel, *cells), self)


@dataclass(frozen=True, eq=False)
class Layout:
    """The points in the area, with their kernel and their grid."""

    points: PointSource
    area: StudyArea | None
    kernel: Kernel
    grid: GridSpec
    asked: Smoothing

    @property
    def is_narrow(self) -> bool:
        """Whether the kernel can fall between the centres of the cells."""
        return (self.asked.radius or self.kernel.sigma) < self.grid.cell

    @property
    def correction(self) -> str:
        if self.area is None:
            return "none"
        # An adaptive kernel belongs to a point and not to a cell, and so does its correction.
        by_point = self.asked.adaptive and self.asked.correction == "uniform"
        return "diggle" if by_point else self.asked.correction

    def warn_if_narrow(self) -> None:
        if self.is_narrow:
            warn(
                "The kernel ({argument} {width:.4g}) is narrower than a cell ({cell:.4g}), so the "
                "map shows little more than counts; the total is kept. Lower cell_size, or "
                "widen the kernel (both are in CRS units, or in metres for longitudes and "
                "latitudes).",
                argument="radius" if self.asked.radius else "sigma",
                width=self.asked.radius or self.kernel.sigma,
                cell=self.grid.cell,
            )

    def inside(self) -> np.ndarray:
        """Whether the centre of each cell is in the area. Do not write to it."""
        return self._inside

    @cached_property
    def _inside(self) -> np.ndarray:
        if self.area is None:
            return np.ones(self.grid.shape, bool)
        inside = self.points.once(self.area.holds_centres, self.grid)
        if not inside.any():
            raise InsufficientDataError(
                "No cell has its centre in the study area. Lower cell_size, or check like= and "
                "area=."
            )
        return inside

    def share(self) -> InsideShare:
        assert self.area is not None
        return self.points.once(InsideShare.of, self.area, self.kernel)

    @cached_property
    def share_at_centres(self) -> np.ndarray:
        return self.points.once(self.share().at_centres, self.grid)

    def density(self, points: PointSource) -> np.ndarray:
        """Of these or of other points in the area: per square unit, corrected, NaN outside."""
        kernel, grid, area = self.kernel, self.grid, self.area
        if self.is_narrow:
            # Every cell that touches the area has a value, since any of them may hold a point.
            allowed = np.ones(grid.shape, bool) if area is None else area.coverage(grid) > 0
            return np.where(allowed, shared_out(points, kernel, grid, allowed), np.nan)
        if self.asked.adaptive:
            corrected_in = None if self.correction == "none" else area
            return self.corrected(adaptive_density(points, kernel, grid, corrected_in), points)
        spread = points.map(self.share().inflate) if self.correction == "diggle" else points
        return self.corrected(kernel_sum(spread, kernel, grid), points)

    def corrected(self, sums: np.ndarray, points: PointSource) -> np.ndarray:
        """Finish, in place, the kernel sums of points that Diggle's correction has inflated."""
        if self.area is None:
            return sums
        sums[~self.inside()] = np.nan
        if self.correction == "uniform":
            np.divide(sums, self.share_at_centres, out=sums, where=sums > 0)
        elif self.correction == "diggle" and self.grid.holds(self.area.bounds):
            # Whole cells follow the boundary only roughly.
            found = np.nansum(sums) * self.grid.cell**2
            sums *= points.total / found if found > 0 else 1
        return sums

    def attributes(self) -> dict[str, Any]:
        """What ``like=`` reads back."""
        kept: dict[str, Any] = {"sigma": self.kernel.sigma, "kernel": self.kernel.name}
        if self.asked.radius:
            kept["radius"] = self.asked.radius
        return kept | {"adaptive": int(self.asked.adaptive)} | self.grid_attributes()

    def grid_attributes(self) -> dict[str, Any]:
        # Arithmetic between two grids drops the total, by which a map knows of it.
        kept = {"cell_size": self.grid.cell, "made_by": "semis", "total_weight": self.points.total}
        if self.asked.credit:
            kept["source"] = self.asked.credit
        if self.area is not None:
            kept |= self.points.once(outline_attributes, self.area, self.grid.cell)
        return kept

    def wrap(self, values: np.ndarray, *, name: str, units: str, **attributes: Any) -> xr.DataArray:
        """The DataArray, masked as ``like`` is. ``attributes`` replace those of a kernel."""
        if self.asked.mask is not None:
            values = np.where(self.asked.mask, values, np.nan)
        grid, points = self.grid, self.points
        if isinstance(points, Points) and points.group is not None:
            # Writing the CRS takes as long as a small density, so the groups share that work.
            blank = points.once(_blank, grid, points.plane, name, units)
            wrapped = blank.copy(deep=False, data=np.ascontiguousarray(values[::-1], dtype=float))
        else:
            wrapped = grid.wrap(values, points.plane, name=name, units=units)
        wrapped.attrs |= attributes or self.attributes()
        return wrapped


def _row_radius(frame: Any) -> float:
    """That of a disc as large as the polygons that hold the last quarter of the ground."""
    if is_partitioned(frame) or len(shapes := geometry_of(frame)) > _FEW_POLYGONS:
        return 0.0
    if not (shapely.get_dimensions(np.asarray(shapes.array)) == 2).any():
        return 0.0
    sizes = np.sort(np.nan_to_num(areas_of(shapes), posinf=0.0))
    return float(np.sqrt(sizes[np.searchsorted(np.cumsum(sizes), 0.75 * sizes.sum())] / np.pi))


def _blank(grid: GridSpec, plane: Plane, name: str, units: str) -> xr.DataArray:
    nothing = np.broadcast_to(np.nan, grid.shape)  # takes no memory
    return grid.wrap(nothing, plane, name=name, units=units).copy(deep=False, data=nothing)


def read_smoothing(
    frame: Any,
    sigma: Any = None,
    *,
    radius: Any = None,
    kernel: Any = None,
    area: Area = None,
    cell_size: Any = None,
    like: Any = None,
    correction: Any = None,
    adaptive: Any = False,
) -> Smoothing:
    """The arguments of :func:`kde`. Those that are None are taken from ``like``, if we made it."""
    if not isinstance(adaptive, bool | np.bool_):
        raise SemisError(f"adaptive must be True or False, not {adaptive!r}.")
    if correction is not None:
        options.one_of("correction", correction, DensityCorrection)
    template, crs = read_like(frame, like, cell_size)
    asked = Smoothing(
        area=area, cell_size=cell_size, template=template, grid_crs=crs, adaptive=bool(adaptive)
    )
    if isinstance(frame, pd.DataFrame) and isinstance(credit := frame.attrs.get("source"), str):
        asked = replace(asked, credit=credit)
    if template is not None:
        if its_kernel := remembered_kernel(like):
            sigma, radius, kernel = _completed(sigma, radius, kernel, *its_kernel)
        if its_kernel or setting(like, "made_by") == "semis":
            correction = correction or remembered_correction(like)
            if area is None:
                its_area, mask = _once(frame, remembered_area, like, template)
                asked = replace(asked, area=its_area, mask=mask)
    name, size, radius = _read_kernel(sigma, radius, kernel)
    return replace(asked, kernel=name, size=size, radius=radius, correction=correction or "uniform")


def _completed(
    sigma: Any, radius: Any, kernel: Any, its_sigma: float, its_radius: Any, its_kernel: str
) -> tuple[Any, Any, Any]:
    if kernel is None and not (radius is not None and its_kernel == "gaussian"):
        kernel = its_kernel
    if sigma is not None or radius is not None:
        return sigma, radius, kernel
    if its_radius is not None and kernel == its_kernel:
        return None, its_radius, kernel
    return its_sigma, None, kernel


def _once(frame: Any, compute: Callable[..., Any], *args: Any) -> Any:
    group = group_of(frame)
    return compute(*args) if group is None else group.once(compute, *args)


def _read_kernel(sigma: Any, radius: Any, kernel: Any) -> tuple[str, float | str | None, Any]:
    """The kernel's name, its sigma or the name of a rule, and its radius if that was given."""
    default = "gaussian" if radius is None else "quartic"
    name = options.one_of("kernel", default if kernel is None else kernel, KernelName)
    name = "disc" if name == "uniform" else name
    if radius is None:
        if isinstance(sigma, str):
            return name, options.one_of("sigma", sigma, SigmaRule), None
        return name, None if sigma is None else options.positive("sigma", sigma), None
    if sigma is not None:
        raise SemisError("sigma and radius both size the kernel. Give one of them.")
    if name == "gaussian":
        raise SemisError(
            'The Gaussian kernel has no radius. Give sigma=, or choose kernel="quartic".'
        )
    radius = options.positive("radius", radius)
    return name, radius / SHAPES[name].reach, radius


def default_grid(
    source: PointSource,
    area: StudyArea | None,
    kernel: Kernel,
    cell_size: float | None,
    sides: tuple[int, int],
    stretch: tuple[float, float],
) -> GridSpec:
    """The one choice of cells: over the area, or else over the points and their kernels.

    ``sides`` are the usual and the greatest number of cells along the longer side, and ``stretch``
    the narrowest and the widest of adaptive kernels, in sigmas.
    """
    bounds = source.bounds if area is None else area.bounds
    pad = 0.0
    if area is None:
        pad = _GAUSSIAN_PADDING * kernel.sigma if kernel.name == "gaussian" else kernel.reach
        pad = max(pad, kernel.support * stretch[1])
    if cell_size is None:
        usual, finest = ((longer_side(bounds) + 2 * pad) / side for side in sides)
        cell_size = min(max(kernel.sigma * stretch[0] / 2, finest), usual)
    return GridSpec.covering(widened(bounds, pad), float(cell_size))


def weighed_by(source: Any, amount: str) -> Any:
    """The source with one of its amounts as weight, so that errors could name that argument."""
    if not isinstance(source, Points):
        return replace(source.map(partial(_weigh, amount)), weighted=True)
    whole = source.whole and source.once(_weigh, amount, source.whole)
    return replace(_weigh(amount, source), whole=whole, frame_total=whole.total if whole else None)


def _weigh(amount: str, points: Points) -> Points:
    return replace(points, weight=points.amounts[amount], weighted=True)


def warn_if_off_grid(source: PointSource, grid: GridSpec) -> None:
    if source.n and not grid.holds(source.bounds) and not source.sum(partial(_count_on, grid)):
        warn(
            "None of the {count} point(s) lies on the grid given as like=, so the result is empty "
            "or nearly so. Check that both have the right CRS and cover the same region.",
            count=source.n,
        )


def _count_on(grid: GridSpec, points: Points) -> int:
    return int(np.count_nonzero(lie_within(grid.bounds, points)))
