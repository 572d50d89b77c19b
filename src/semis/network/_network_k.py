"""The K function along a network."""

import math
from concurrent.futures import Executor
from functools import partial
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from semis.core import options
from semis.core.area import StudyArea
from semis.core.columns import Column
from semis.core.errors import InsufficientDataError, SemisError, warn
from semis.core.group_overlap import warn_if_groups_keep_apart
from semis.core.input_types import Numbers
from semis.core.language import N_, gettext
from semis.core.montecarlo import MonteCarlo, PatternAlternative, Seed
from semis.core.plane import Plane
from semis.core.point_input import as_points_in
from semis.core.points import Points, count_of
from semis.network._graph import Graph, Sites
from semis.network._network import NetworkLike
from semis.network._pairs import Events, NetworkK, unweighted
from semis.network._placement import Placed, keep_to_area, place, read_on_network
from semis.results.curve import Curve, CurveLabels, build_curve, labels_curves
from semis.results.envelope import EnvelopeKind, require_room

NetworkCorrection = Literal["ang", "none"]
NetworkNull = Literal["random", "labels"]

_RADIUS_STEPS = 100
# Past these sizes the default radii shrink, so that the work for each point stays the same.
_MANY_POINTS, _MANY_EDGES = 2500, 10_000

_TITLES = {
    "ang": N_("K along the network"),
    "none": N_("K along the network, uncorrected"),
}
_THROWN = N_(
    "The points were compared with ones thrown at random, so if they cluster by themselves, that "
    "alone can look like attraction or repulsion. Give the more clustered set as other=."
)
_FINDINGS = {
    "points": {
        "clustered": N_("The points are clustered along the network ({evidence})."),
        "regular": N_("The points are regularly spaced along the network ({evidence})."),
        "mixed": N_(
            "Along the network, the points are clustered {clustered}, and regularly spaced "
            "{regular} ({evidence})."
        ),
        "random": N_("The points cannot be told from random ones on the network ({evidence})."),
        "not clustered": N_(
            "Nothing shows that the points are clustered along the network ({evidence})."
        ),
        "not regular": N_(
            "Nothing shows that the points are regularly spaced along the network ({evidence})."
        ),
    },
    "types": {
        "clustered": N_(
            "Along the network, the two types lie nearer to each other than by chance ({evidence})."
        ),
        "regular": N_(
            "Along the network, the two types lie farther apart than by chance ({evidence})."
        ),
        "random": N_(
            "Along the network, nothing shows that the two types lie nearer or farther apart than "
            "by chance ({evidence})."
        ),
        "not clustered": N_(
            "Along the network, nothing shows that the two types lie nearer to each other than by "
            "chance ({evidence})."
        ),
        "not regular": N_(
            "Along the network, nothing shows that the two types lie farther apart than by chance "
            "({evidence})."
        ),
    },
    "weights": {
        "clustered": N_(
            "Along the network, the weight is more clustered than the sites ({evidence})."
        ),
        "regular": N_(
            "Along the network, the weight is more spread out than the sites ({evidence})."
        ),
        "random": N_(
            "Along the network, nothing shows that the weight is more or less clustered than the "
            "sites ({evidence})."
        ),
        "not clustered": N_(
            "Along the network, nothing shows that the weight is more clustered than the sites "
            "({evidence})."
        ),
        "not regular": N_(
            "Along the network, nothing shows that the weight is more spread out than the sites "
            "({evidence})."
        ),
    },
}


def network_k(
    frame: gpd.GeoDataFrame,
    network: NetworkLike,
    *,
    radii: Numbers | None = None,
    weight: Column | None = None,
    correction: NetworkCorrection = "ang",
    other: gpd.GeoDataFrame | None = None,
    null: NetworkNull = "random",
    max_distance: float | None = None,
    envelope: EnvelopeKind = "global",
    simulations: int = 199,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    alpha: float = 0.05,
    alternative: PatternAlternative = "two-sided",
) -> Curve:
    """Test whether points are clustered along streets or rivers, distance by distance.

    K(r) = L / (n(n − 1)) · Σ 1(dᵢⱼ ≤ r) / mᵢⱼ, over ordered pairs, on a network of length L. dᵢⱼ is
    the length of the shortest path, and mᵢⱼ the number of places on the network at exactly that
    distance from i. For random points K(r) = r, whatever the shape of the network.

    Parameters
    ----------
    frame : GeoDataFrame
        The points, which are moved to the nearest place on the network.
    network : Network, or a frame of lines
        All the streets where a point could have been recorded, and no others: they play the part of
        the study area. Under ``groupby(areas=)``, each group has those of its own area.
    radii : increasing sequence, optional
        The distances, in the unit of the frame's CRS, or in metres for degrees. By default, 100
        steps from 0 to about a quarter of the network's width; less above 2,500 points or 10,000
        edges, since the time grows with the last radius.
    weight : column name, array or Series, optional
        What each point counts for. A pair then counts for the product of its weights.
    correction : {"ang", "none"}
        ``"ang"`` divides by mᵢⱼ, so that curves from different networks can be compared. ``"none"``
        takes mᵢⱼ = 1, as other tools do; ``expected`` is then an estimate of the mean length of
        street within r of a place.
    other : GeoDataFrame, optional
        A second type of points, such as bars around assaults: j runs over these. Under
        ``null="random"``, give the more clustered set here: a frame that clusters by itself looks
        attracted or repelled up to half of the time.
    null : {"random", "labels"}
        ``"random"`` throws the points anywhere on the network, while ``other`` stays in place.
        ``"labels"`` shuffles the types or the weights over the observed sites, and ``expected`` is
        the K of all the sites. Choose it when the sites are clustered anyway, as for fatal crashes
        among all crashes.
    max_distance : float, optional
        Points farther than this from the network are left out, with a warning. By default all are
        kept, and a warning counts those that are more than about a block away.
    envelope : {"global", "pointwise"}
        The curve leaves the global band when, and only when, the test rejects. A pointwise band is
        narrower, and holds for one distance chosen beforehand.
    simulations : int
        The number of simulated patterns. 199 allow p = 0.005; 0 gives the curve without a test.
    rng, workers, executor, progress
        The seed that makes the result repeatable, the number of threads, an executor that runs the
        simulations elsewhere, and whether to show a progress bar. See :ref:`monte-carlo`.
    alpha : float
        The share of random patterns that the test may wrongly reject.
    alternative : {"two-sided", "clustered", "regular"}
        The departure to look for. Choose a side only before seeing the data.

    Returns
    -------
    Curve

    See Also
    --------
    ripley_k : The same question over an area.
    network_kde : Shows where the clusters are.

    References
    ----------
    The correction is due to Ang, Baddeley and Nair (2012); see spatstat's manual for ``linearK``.

    Examples
    --------
    >>> streets = semis.Network(semis.datasets.mesa_streets())
    >>> addresses = semis.datasets.mesa_crimes().semis.snap(streets).drop_duplicates("geometry")
    >>> addresses.semis.network_k(streets, simulations=39, rng=0).verdict
    'clustered'
    """
    test = MonteCarlo(simulations, rng, workers, executor, progress, alpha, alternative)
    options.one_of("correction", correction, NetworkCorrection)
    options.one_of("null", null, NetworkNull)
    options.one_of("envelope", envelope, EnvelopeKind)
    if null == "labels" and weight is None and other is None:
        raise SemisError(
            'null="labels" shuffles types or weights, and there are none. Give other= or weight=.'
        )
    points, graph = read_on_network(frame, network, weight)
    points, graph, area = keep_to_area(frame, points, graph)
    if null == "random":
        warn_if_groups_keep_apart(points)
    r = _radii(radii, graph, points)
    require_room(len(r), test)
    with test.threads():
        points, sites, _ = place(points, graph, max_distance)
        points.require(2 if other is None else 1, "K along a network")
        focal, others = Events(*sites, points.weight / (points.total / points.n)), None
        if other is not None:
            placed = points.once(_place_others, points.plane, other, graph, area, max_distance)
            others = unweighted(placed.sites)
        elif np.count_nonzero(points.weight) < 2:
            raise InsufficientDataError("K needs two points that have some weight. Check weight=.")
        if null == "random":  # shuffled labels keep the coincident sites, which then do no harm
            points.warn_if_coincident()
            if other is not None:
                _warn_if_shared(points, placed.points)

        k = NetworkK(graph, r, correction == "ang")
        observed = k.estimate(focal, others, progress)
        if null == "random":
            expected, draw = k.by_chance(), partial(k.of_random_places, focal, others)
        else:
            pooled = focal if others is None else Events(*map(np.append, focal, others))
            expected = k.estimate(unweighted(Sites(pooled.edge, pooled.offset)), None, progress)
            draw = partial(k.of_shuffled_labels, pooled, points.n)
    subject = "types" if other is not None else "weights" if null == "labels" else "points"
    details = {
        "correction": correction,
        "subject": subject,
        "null": null,
        "unit": points.plane.unit,
    }
    return build_curve(
        "network",
        details,
        r,
        observed,
        expected,
        test.run(draw),
        test,
        n=points.n,
        envelope=envelope,
    )


def _radii(asked: Numbers | None, graph: Graph, points: Points) -> np.ndarray:
    if asked is not None:
        return options.increasing_distances("radii", asked)
    crowding = max(1, points.settle(count_of) / _MANY_POINTS, len(graph.lengths) / _MANY_EDGES)
    last = shapely.minimum_bounding_radius(graph.hull) / 3 / math.sqrt(crowding)
    return np.linspace(0, last, _RADIUS_STEPS + 1)


def _place_others(
    plane: Plane,
    other: gpd.GeoDataFrame,
    graph: Graph,
    area: StudyArea | None,
    max_distance: float | None,
) -> Placed:
    points = as_points_in(plane, other, None, "other")
    placed = place(points if area is None else area.select(points), graph, max_distance)
    placed.points.require(1, "other")
    return placed


def _warn_if_shared(points: Points, others: Points) -> None:
    if count := int(pd.Index(points.x + 1j * points.y).isin(others.x + 1j * others.y).sum()):
        warn(
            "On the network, {count} point(s) coincide with a point of other=, which looks like "
            "attraction. If they are the same rows, take them out of other.",
            count=count,
        )


@labels_curves("network")
def _labels(correction: str, subject: str, null: str, unit: str) -> CurveLabels:
    return CurveLabels(
        title=gettext(_TITLES[correction]),
        value=f"K(r) ({gettext(unit)})",
        axis=gettext("Distance r along the network"),
        findings=_FINDINGS[subject],
        unit=unit,
        note=gettext(_THROWN) if (subject, null) == ("types", "random") else "",
    )
