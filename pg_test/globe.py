"""Seeded shapes anywhere on the globe, and GeographicLib as their judge."""

import math

from geographiclib.geodesic import Geodesic

WGS_84 = Geodesic.WGS84
# The antimeridian, both poles and their surroundings, and two ordinary places.
PLACES = [(180, 0), (-179.99, -17), (179.5, 65), (33, 90), (-120, -89.99), (100, 88), (0, 0), (5, 52)]


def metres(p, q):
    """The root of the squares over the ground and in height."""
    ground = WGS_84.Inverse(p[1], p[0], q[1], q[0], Geodesic.DISTANCE)["s12"]
    return math.hypot(ground, *(x - y for x, y in zip(p[2:], q[2:], strict=False)))


def walk(start, azimuth, length):
    """The place at the end of a geodesic. Its longitude is within 180 degrees of the start's, so it may pass 180."""
    end = WGS_84.Direct(start[1], 0, azimuth, length)
    return start[0] + end["lon2"], end["lat2"]


def scatter(rng, centre, size, count, heights=False):
    """Points within some metres of a place."""

    def point():
        return *walk(centre, rng.uniform(0, 360), size * rng.uniform(0.1, 1)), *[size * rng.random()] * heights

    return [point() for _ in range(count)]


def between(p, q, share):
    return tuple(x + (y - x) * share for x, y in zip(p, q, strict=True))


def least(function, steps=8):
    """The least value of a function from 0 to 1: the best of some samples, refined by golden section."""
    samples = [function(step / steps) for step in range(steps + 1)]
    best = samples.index(min(samples))
    lo, hi, ratio = max(best - 1, 0) / steps, min(best + 1, steps) / steps, (math.sqrt(5) - 1) / 2
    x, y = hi - ratio * (hi - lo), lo + ratio * (hi - lo)
    at_x, at_y = function(x), function(y)
    for _ in range(22):
        if at_x < at_y:
            hi, y, at_y = y, x, at_x
            at_x = function(x := hi - ratio * (hi - lo))
        else:
            lo, x, at_x = x, y, at_y
            at_y = function(y := lo + ratio * (hi - lo))
    return min(*samples, at_x, at_y)


def text(points):
    return ",".join(" ".join(map(repr, point)) for point in points)


def value(kind, points):
    """An expression for a value in SRID 4326, whose edges are straight in longitude and latitude."""
    tag = " Z" * (len(points[0]) == 3)
    body = f"(({text([*points, points[0]])}))" if kind == "POLYGON" else f"({text(points)})"
    return f"polytope('SRID=4326;{kind}{tag}{body}', 'error')"


def track(points, times):
    """An expression for a track whose legs are straight in longitude and latitude, however long they are."""
    timed = [(*point, time) for point, time in zip(points, times, strict=True)]
    return f"'SRID=4326;POLYTOPE T(LINES(({text(timed)})))'::polytope"
