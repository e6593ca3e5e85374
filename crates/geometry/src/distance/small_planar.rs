//! The fast path for the distance of two small features in the plane, which compares their vertices
//! and edges without building an index.

use smallvec::SmallVec;

use crate::features::{Prepared, Stratum};

/// The most vertices, and the most edges, of a small feature.
const MAX_SIZE: usize = 64;

type Pair = [f64; 2];

/// The vertices and edges of a small feature. A point counts as an edge without length.
struct Outline {
    vertices: SmallVec<[Pair; 16]>,
    edges: SmallVec<[[Pair; 2]; 16]>,
}

impl Outline {
    /// Returns `None` unless the feature is one small stratum in 2D whose vertices are floats.
    fn of(feature: &Prepared) -> Option<Self> {
        let [stratum] = &feature.strata[..] else {
            return None;
        };
        let mut outline = Self {
            vertices: SmallVec::new(),
            edges: SmallVec::new(),
        };
        match stratum {
            Stratum::Region(region) if region.is_plain() && region.size() <= MAX_SIZE => {
                let at = |corner: u32| [0, 1].map(|axis| region.point(corner).coords[axis]);
                outline.edges.extend(
                    region
                        .rings()
                        .flatten()
                        .map(|edge| [at(edge), at(edge + 1)]),
                );
                outline
                    .vertices
                    .extend(outline.edges.iter().map(|edge| edge[0]));
            }
            Stratum::Cells(cells)
                if feature.n() == 2 && cells.complex.len() as usize <= 2 * MAX_SIZE =>
            {
                let (complex, points) = (&cells.complex, cells.complex.points());
                let points = points.are_plain().then(|| points.pairs())?;
                outline.vertices.extend_from_slice(points);
                if cells.dim() == 0 {
                    outline.edges.extend(points.iter().map(|&point| [point; 2]));
                }
                let ends = |edge: u32| complex.ends(edge).map(|end| points[end as usize]);
                outline.edges.extend(complex.cells(1).map(ends));
            }
            _ => return None,
        }
        Some(outline)
    }
}

/// Returns the square of the distance from a point to a segment.
#[inline]
fn squared_distance(point: Pair, [start, end]: [Pair; 2]) -> f64 {
    let [x, y] = [point[0] - start[0], point[1] - start[1]];
    let [dx, dy] = [end[0] - start[0], end[1] - start[1]];
    let (along, length) = (x * dx + y * dy, dx * dx + dy * dy);
    if along <= 0.0 {
        x * x + y * y
    } else if along >= length {
        (x - dx).powi(2) + (y - dy).powi(2)
    } else {
        (x * dy - y * dx).powi(2) / length
    }
}

/// Returns the least distance from a vertex of one feature to an edge of the other, with a relative
/// error below 1e-10. That is the distance of the features unless they intersect. Returns `None`
/// unless both are small and planar, and far enough apart for that accuracy.
pub fn outline_distance(a: &Prepared, b: &Prepared) -> Option<f64> {
    let both = [Outline::of(a)?, Outline::of(b)?];
    let extents = [a.extent(), b.extent()];
    let mut least = f64::INFINITY;
    for side in 0..2 {
        let around = extents[1 - side];
        for &vertex in &both[side].vertices {
            let gap = |axis: usize| {
                (around.lo[axis] - vertex[axis])
                    .max(vertex[axis] - around.hi[axis])
                    .max(0.0)
            };
            if gap(0).powi(2) + gap(1).powi(2) < least {
                let edges = both[1 - side].edges.iter();
                least = edges.fold(least, |least, &edge| {
                    least.min(squared_distance(vertex, edge))
                });
            }
        }
    }
    // Each distance is off by less than 20 units of roundoff of the size of the whole scene.
    let all = extents[0].union(extents[1]);
    let size = all.hi[0] - all.lo[0] + all.hi[1] - all.lo[1];
    let is_moderate = |&x: &f64| x == 0.0 || (1e-30..1e30).contains(&x.abs());
    let are_moderate = both
        .iter()
        .all(|own| own.vertices.as_flattened().iter().all(is_moderate));
    Some(least.sqrt()).filter(|&distance| are_moderate && distance > 3e-5 * size)
}
