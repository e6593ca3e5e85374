//! Moves a slightly bent face in 3D onto a plane, so that it can be repaired as a flat face is.

use nalgebra::{Matrix3, Vector3};
use polytope_kernel::exact::Point;

use crate::complex::{Complex, Derived, Layer, Welder, net};
use crate::spacetime::transform;

/// The greatest distance from its plane, as a share of its size, at which a face is moved there.
const MAX_BEND_SHARE: f64 = 0.02;

/// Returns the closure of a closed face, moved along one axis onto the plane that fits its vertices
/// best. Returns `None` if the face is not in 3D, or is bent too much.
pub fn onto_best_plane(cell: &Complex) -> Option<Derived> {
    (cell.n() == 3).then_some(())?;
    let top = cell.len() - 1;
    let at = |vertex: u32| Vector3::from_column_slice(cell.point(vertex).coords);
    let centre = cell.cells(0).map(at).sum::<Vector3<f64>>() / f64::from(cell.first(1));
    let size = cell
        .cells(0)
        .map(|vertex| (at(vertex) - centre).amax())
        .fold(0.0, f64::max);
    let offsets = || cell.cells(0).map(|vertex| (at(vertex) - centre) / size);
    let scatter: Matrix3<f64> = offsets().map(|offset| offset * offset.transpose()).sum();
    scatter.iter().all(|x| x.is_finite()).then_some(())?;
    let principal = scatter.symmetric_eigen();
    let normal = principal.eigenvectors.column(principal.eigenvalues.imin());
    offsets()
        .all(|offset| offset.dot(&normal).abs() <= MAX_BEND_SHARE)
        .then_some(())?;

    let moved_axis = normal.iamax();
    let kept_axes = [1, 2].map(|step| (moved_axis + step) % 3);
    let mut welder = Welder::new(2);
    let mut edges = Vec::new();
    for edge in cell.facets(top) {
        let [from, to] = cell
            .run(edge)
            .map(|end| welder.vertex(Point::plain(&kept_axes.map(|axis| at(end)[axis]))));
        edges.extend((from != to).then(|| welder.edge(from, to)));
    }
    let edges = Some(net(edges)).filter(|edges| !edges.is_empty())?;
    welder.builder.cell(2, edges);
    let projected = welder.into_builder().finish().complex;

    // The map is exact, so the face is exactly flat.
    let mut rows = vec![vec![0.0; 2]; 3];
    let mut shift = [0.0; 3];
    shift[moved_axis] = centre.dot(&normal) / normal[moved_axis];
    for (column, axis) in kept_axes.into_iter().enumerate() {
        rows[axis][column] = 1.0;
        rows[moved_axis][column] = -normal[axis] / normal[moved_axis];
    }
    let closure = projected.select([projected.len() - 1]).complex;
    let complex = transform(Layer::new("", closure), &rows, Some(&shift))
        .ok()?
        .complex;
    Some(Derived {
        origins: vec![top; complex.len() as usize],
        complex,
    })
}
