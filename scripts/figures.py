"""Draws the stages of the example in docs/design.md, from the tables that the example makes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Point = Sequence[float]
BLUE, ORANGE, BLACK, GREY = "#0072b2", "#d55e00", "#111", "#999"
UNIT, WIDTH, HEIGHT = 50, 440, 270


@dataclass
class Cell:
    name: str
    dim: int
    corners: list[Point]

    def centre(self) -> Point:
        return [sum(values) / len(self.corners) for values in zip(*self.corners, strict=True)]

    def opposite(self, point: Point) -> Point:
        """The point, moved along an edge until it lies squarely across from the middle."""
        if self.dim != 1:
            return point
        start, end, middle, given = (complex(*p) for p in [*self.corners, self.centre(), point])
        moved = given - ((given - middle) / (end - start)).real * (end - start)
        return [moved.real, moved.imag]


def at(point: Point) -> tuple[float, float]:
    return round(45 + UNIT * point[0], 1), round(HEIGHT - 38 - UNIT * point[1], 1)


def label(text: str, point: Point, colour: str, away_from: Point) -> str:
    """Beside the point, on the side that faces away from another."""
    (x, y), (from_x, from_y) = at(point), at(away_from)
    across, down = x - from_x, y - from_y
    anchor = "middle"
    if abs(across) > abs(down) / 6:
        x, anchor = (x + 7, "start") if across > 0 else (x - 7, "end")
    y += 5 if abs(down) <= abs(across) / 6 else 19 if down > 0 else -8
    return f'<text x="{x:g}" y="{y:g}" fill="{colour}" text-anchor="{anchor}">{text}</text>'


def shape(cell: Cell, colour: str, strong: bool = False) -> str:
    points = " ".join("{:g},{:g}".format(*at(corner)) for corner in cell.corners)
    if cell.dim == 0:
        x, y = at(cell.corners[0])
        return f'<circle cx="{x:g}" cy="{y:g}" r="{5 if strong else 3}" fill="{colour}"/>'
    if cell.dim == 1:
        return f'<polyline points="{points}" stroke="{colour}" stroke-width="{4 if strong else 1.5}"/>'
    return f'<polygon points="{points}" fill="{colour}" opacity="{0.3 if strong else 0.12}"/>'


def box(edge: Cell, colour: str, margin: int) -> str:
    xs, ys = zip(*map(at, edge.corners), strict=True)
    place = f'x="{min(xs) - margin:g}" y="{min(ys) - margin:g}"'
    size = f'width="{max(xs) - min(xs) + 2 * margin:g}" height="{max(ys) - min(ys) + 2 * margin:g}"'
    return f'<rect {place} {size} fill="none" stroke="{colour}" stroke-dasharray="4 3"/>'


def picture(parts: Iterable[str]) -> str:
    start = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif">'
    return "\n".join([start, f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>', *parts, "</svg>\n"])


def cells_of(rows: list[Any]) -> list[Cell]:
    """From rows of `cell, dim, name, boundary, sigma, coords`, ascending. A face is one ring."""
    cells: dict[int, Cell] = {}
    for cell, dim, name, boundary, sigma, coords in rows:
        sides = [cells[own].corners[::sign] for own, sign in zip(boundary, sigma, strict=True)]
        if dim == 2:
            after = {tuple(start): end for start, end in sides}
            corners = [sides[0][0]]
            while len(corners) < len(sides):
                corners.append(after[tuple(corners[-1])])
        else:
            corners = [side[0] for _, side in sorted(zip(sigma, sides, strict=True))] or [coords]
        cells[cell] = Cell(name, dim, corners)
    return list(cells.values())


def input_names(own: list[Cell], other: list[Cell], colour: str) -> list[str]:
    """The labels of the vertices, and that of the face, which is moved out of the other face."""
    centre, avoided = own[-1].centre(), other[-1].centre()
    moved = [x + (x - from_x) / 3 for x, from_x in zip(centre, avoided, strict=True)]
    vertices = [label(cell.name, cell.centre(), colour, centre) for cell in own if cell.dim == 0]
    return [*vertices, label(own[-1].name, moved, colour, avoided)]


def draw(query: Callable[[str], list[Any]]) -> dict[str, str]:
    """The SVG of each figure, by its name. `query` gives the rows of a statement."""
    select = "SELECT cell, dim, {}, boundary, sigma, coords FROM {} ORDER BY dim, cell".format
    source = "complex_closure(complex_tables('{0}_bounds', '{0}_points'), ARRAY(SELECT DISTINCT {0}_cell FROM result))"
    a, b = (cells_of(query(select("feature", source.format(side)))) for side in "ab")
    result = cells_of(query(select("format('(%s, %s)', a_feature, b_feature)", "result")))
    layers = (a, BLUE, 5), (b, ORANGE, 8)
    shapes = [shape(cell, colour) for cells, colour, _ in layers for cell in reversed(cells)]
    names = input_names(a, b, BLUE) + input_names(b, a, ORANGE)
    boxes = [box(cell, colour, margin) for cells, colour, margin in layers for cell in cells if cell.dim == 1]
    figures = {"input": picture(shapes + names), "candidates": picture(shapes + boxes)}
    for dim, name in enumerate(["vertices", "edges", "face"]):
        faint = [shape(cell, GREY) for cell in reversed(a + b)]
        found = [shape(cell, BLACK, cell.dim == dim) for cell in reversed(result) if cell.dim <= dim]
        inside = result[-1].centre()
        names = [label(cell.name, cell.centre(), BLACK, cell.opposite(inside)) for cell in result if cell.dim == dim]
        figures[name] = picture(faint + found + names)
    return figures
