//! Constrained Delaunay triangulation of a 2-cell, flat or bent, without new vertices.

use polytope_kernel::exact::{Axes, Sign, orient2};
use polytope_kernel::limits::{Polled, poll, sort_by};
use rustc_hash::FxHashMap;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::small_ring::small_triangles;
use crate::complex::{
    ComplexBuilder, Defect, Embedding, Fault, Incidence, best_projection, chain_sign,
};

/// A point for the triangulation library `spade` that checks for query cancellation whenever its
/// position is read, so that the library's long loops can be interrupted.
struct CancellablePoint(Point2<f64>);

impl spade::HasPosition for CancellablePoint {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        poll();
        self.0
    }
}

/// Adds the triangles of the 2-cell `cell` and the edges between them to `builder`, and returns the
/// triangles. `builder` must hold the cell's boundary under the same cell numbers.
pub fn triangulate(
    embedding: &Embedding,
    cell: u32,
    builder: &mut ComplexBuilder,
) -> Result<Vec<Incidence>, Defect> {
    let key = |[from, to]: [u32; 2]| [from.min(to), from.max(to)];
    let boundary_edges = embedding
        .boundary(cell)
        .iter()
        .map(|face| face.cell())
        .filter(|&face| face >= embedding.first(1));
    let mut edges: FxHashMap<[u32; 2], u32> = boundary_edges
        .polled()
        .map(|edge| (key(embedding.ends(edge)), edge))
        .collect();
    let triangle = |[p, q, r]: [u32; 3]| {
        let boundary = [[p, q], [q, r], [r, p]].map(|[from, to]| {
            let edge = *edges
                .entry(key([from, to]))
                .or_insert_with(|| builder.edge(from, to));
            Incidence::new(
                edge,
                if builder.boundary(edge)[0].cell() == from {
                    1
                } else {
                    -1
                },
            )
        });
        Incidence::new(builder.cell(2, boundary), 1)
    };
    Ok(triangles(embedding, cell)?
        .into_iter()
        .map(triangle)
        .collect())
}

/// Returns the constrained Delaunay triangles of a 2-cell in its largest coordinate projection, as
/// triples of vertices oriented like the cell. Returns a defect if that projection crosses itself.
pub fn triangles(embedding: &Embedding, cell: u32) -> Result<Vec<[u32; 3]>, Defect> {
    let axes = best_projection(embedding, cell);
    let sign = chain_sign(embedding, 2, embedding.boundary(cell), axes);
    small_triangles(embedding, cell, axes, sign)
        .map_or_else(|| general_triangles(embedding, cell, axes, sign), Ok)
}

/// Returns the constrained Delaunay triangulation of `points` and `edges`, with its vertices in the
/// order of `points`. If two edges cross, the error is the index of an end point of one of them. If
/// it fails for another reason, such as two equal points, the error is 0.
fn delaunay(
    points: &[[f64; 2]],
    edges: Vec<[usize; 2]>,
) -> Result<ConstrainedDelaunayTriangulation<CancellablePoint>, usize> {
    // A power of two brings the coordinates into the range that spade accepts.
    let largest = points
        .as_flattened()
        .iter()
        .fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
    let scale = 2f64.powi(-(largest.log2() as i32));
    let scaled = points.iter().map(|[x, y]| {
        CancellablePoint(spade::mitigate_underflow(Point2::new(x * scale, y * scale)))
    });
    let mut conflict = None;
    let mesh = ConstrainedDelaunayTriangulation::try_bulk_load_cdt(
        scaled.collect(),
        edges,
        |[start, _]| conflict = Some(start),
    );
    mesh.ok()
        .filter(|mesh| conflict.is_none() && mesh.num_vertices() == points.len())
        .ok_or(conflict.unwrap_or(0))
}

/// Returns the constrained Delaunay triangles of the area that a closed chain of edges winds
/// around, each oriented like the chain around it.
///
/// `counts` maps each edge, as `[lower index, higher index]` into `points`, to the net number of
/// times that the chain runs along it in that direction, which may be 0. Returns `None` if edges
/// cross, or if a winding number is not -1, 0 or +1.
pub fn triangulate_chain(
    points: &[[f64; 2]],
    counts: &FxHashMap<[usize; 2], i32>,
) -> Option<Vec<[usize; 3]>> {
    let mut edges: Vec<[usize; 2]> = counts.keys().copied().collect();
    sort_by(&mut edges, Ord::cmp);
    let mesh = delaunay(points, edges).ok()?;
    let mut windings = vec![None; mesh.num_all_faces()];
    windings[mesh.outer_face().fix().index()] = Some(0);
    // The face to the left of each pending half-edge has a known winding number.
    let mut pending: Vec<_> = mesh
        .directed_edges()
        .filter(|half_edge| half_edge.face().is_outer())
        .collect();
    let mut triangles = Vec::new();
    while let Some(half_edge) = pending.pop() {
        poll();
        let [from, to] = half_edge.vertices().map(|vertex| vertex.fix().index());
        let count = counts
            .get(&[from.min(to), from.max(to)])
            .map_or(0, |count| count * to.cmp(&from) as i32);
        let winding = windings[half_edge.face().fix().index()]? - count;
        let beyond = half_edge.rev().face();
        if let Some(known) = windings[beyond.fix().index()].replace(winding) {
            (known == winding).then_some(())?;
            continue;
        }
        let beyond = beyond.as_inner()?;
        let [p, q, r] = beyond.vertices().map(|vertex| vertex.fix().index());
        match winding {
            0 => {}
            1 => triangles.push([p, q, r]),
            -1 => triangles.push([p, r, q]),
            _ => return None,
        }
        pending.extend(beyond.adjacent_edges());
    }
    Some(triangles)
}

/// Triangulates a 2-cell whose projection on `axes` has the orientation `sign`. This is the general
/// path of [`triangles`], which allows holes, slits and any number of vertices.
fn general_triangles(
    embedding: &Embedding,
    cell: u32,
    axes: Axes,
    sign: Sign,
) -> Result<Vec<[u32; 3]>, Defect> {
    let crossing = |vertex: u32| {
        Defect::at(
            cell,
            Fault::Crossing,
            "A face that is not flat crosses itself in projection",
            embedding.point(vertex).coords,
        )
    };

    // Sort the vertices by their coordinates, so that two copies of a face are cut alike.
    let mut vertices = embedding.vertices_of([cell]);
    sort_by(&mut vertices, |&x, &y| {
        embedding.point(x).order(embedding.point(y))
    });
    let indices: FxHashMap<u32, usize> = vertices.iter().copied().zip(0..).polled().collect();
    let edges = embedding
        .boundary(cell)
        .iter()
        .filter(|face| face.cell() >= embedding.first(1));
    let mut sides: FxHashMap<[usize; 2], Incidence> =
        FxHashMap::with_capacity_and_hasher(embedding.boundary(cell).len(), Default::default());
    let mut constraints = Vec::new();
    for &edge in edges {
        poll();
        let [start, end] = embedding.ends(edge.cell()).map(|vertex| indices[&vertex]);
        if sides
            .insert([start.min(end), start.max(end)], edge)
            .is_some()
        {
            return Err(crossing(vertices[start]));
        }
        constraints.push([start.min(end), start.max(end)]);
    }
    sort_by(&mut constraints, Ord::cmp);

    let project = |&vertex: &u32| {
        [axes.first(), axes.last()].map(|axis| embedding.point(vertex).coords[axis])
    };
    let mesh = delaunay(
        &vertices.iter().map(project).collect::<Vec<_>>(),
        constraints,
    );
    let mesh = mesh
        .and_then(|mesh| if sign == 0 { Err(0) } else { Ok(mesh) })
        .map_err(|position| crossing(vertices[position]))?;

    // The cell lies to the left of each half-edge that runs with its orientation. Flood-fill it
    // from those half-edges.
    let along = |ends: [usize; 2]| {
        let side = sides.get(&[ends[0].min(ends[1]), ends[0].max(ends[1])])?;
        Some(
            side.sigma()
                * sign
                * if embedding.ends(side.cell())[0] == vertices[ends[0]] {
                    1
                } else {
                    -1
                },
        )
    };
    let half_edges: Vec<_> = mesh
        .directed_edges()
        .polled()
        .map(|half_edge| {
            (
                half_edge,
                along(half_edge.vertices().map(|vertex| vertex.fix().index())),
            )
        })
        .collect();
    let mut pending: Vec<_> = half_edges
        .iter()
        .filter(|(_, along)| *along == Some(1))
        .map(|&(half_edge, _)| half_edge)
        .collect();
    let mut inside = vec![false; mesh.num_all_faces()];
    let mut triangles = Vec::new();
    let mut bordering = 0;
    while let Some(half_edge) = pending.pop() {
        poll();
        let vertex = vertices[half_edge.from().fix().index()];
        let face = half_edge
            .face()
            .as_inner()
            .ok_or_else(|| crossing(vertex))?;
        if std::mem::replace(&mut inside[face.fix().index()], true) {
            continue;
        }
        for side in face.adjacent_edges() {
            match half_edges[side.fix().index()].1 {
                Some(-1) => return Err(crossing(vertex)),
                Some(1) => bordering += 2,
                slit => {
                    bordering += usize::from(slit.is_some());
                    pending.push(side.rev());
                }
            }
        }
        let [p, q, r] = face.vertices().map(|corner| vertices[corner.fix().index()]);
        // `spade` saw rounded points, so check the triangle's orientation exactly.
        if orient2(
            embedding.point(p),
            embedding.point(q),
            embedding.point(r),
            axes,
        ) <= 0
        {
            return Err(crossing(vertex));
        }
        triangles.push(if sign > 0 { [p, q, r] } else { [p, r, q] });
    }
    // Each edge of the cell has been counted twice, unless a vertex lies on it or it is a slit
    // outside the cell.
    if bordering != 2 * sides.len() {
        return Err(crossing(vertices[0]));
    }
    Ok(triangles)
}

#[cfg(test)]
mod tests {
    use super::*;
    use polytope_kernel::exact::Point;

    #[test]
    fn a_small_ring_gets_the_triangles_that_any_ring_does() {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut taken = 0;
        for case in 0..4000 {
            let mut builder = ComplexBuilder::new(2);
            let count = 4 + case % 5;
            let size = [4, 9, 1000][rng.usize(..3)];
            (0..count).for_each(|_| {
                _ = builder.vertex(Point::plain(&[(); 2].map(|()| f64::from(rng.u32(..size)))))
            });
            let edges: Vec<_> = (0..count)
                .map(|from| Incidence::new(builder.edge(from, (from + 1) % count), 1))
                .collect();
            let face = builder.cell(2, edges);
            let complex = builder.finish().complex;
            let embedding = Embedding::new(&complex);
            let axes = Axes::all(2);
            let sign = chain_sign(&complex, 2, complex.boundary(face), axes);
            let Some(small) = small_triangles(&embedding, face, axes, sign) else {
                continue;
            };
            let [small, general] = [
                small,
                general_triangles(&embedding, face, axes, sign)
                    .ok()
                    .unwrap(),
            ]
            .map(|mut all| {
                for triangle in &mut all {
                    let least = (0..3).min_by_key(|&position| triangle[position]).unwrap();
                    triangle.rotate_left(least);
                }
                all.sort_unstable();
                all
            });
            assert_eq!(small, general);
            taken += 1;
        }
        assert!(taken > 400, "{taken}");
    }
}
