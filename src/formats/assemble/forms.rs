//! The types of finite elements, by the names and numbers of VTK and meshio.

use crate::error::{Error, Kind, Result, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Simplex,
    /// The nodes in order, unless that is the one in which they stand.
    Polygon(Option<&'static [usize]>),
    /// The nodes of each face, all running one way.
    Solid(&'static [&'static [usize]]),
}

const QUAD: Form = Form::Polygon(None);
const PIXEL: Form = Form::Polygon(Some(&[0, 1, 3, 2]));
const HEXAHEDRON: Form = Form::Solid(&[
    &[0, 3, 2, 1],
    &[4, 5, 6, 7],
    &[0, 1, 5, 4],
    &[1, 2, 6, 5],
    &[2, 3, 7, 6],
    &[3, 0, 4, 7],
]);
const VOXEL: Form = Form::Solid(&[
    &[0, 2, 3, 1],
    &[4, 5, 7, 6],
    &[0, 1, 5, 4],
    &[1, 3, 7, 5],
    &[3, 2, 6, 7],
    &[2, 0, 4, 6],
]);
const WEDGE: Form = Form::Solid(&[
    &[0, 1, 2],
    &[3, 5, 4],
    &[0, 3, 4, 1],
    &[1, 4, 5, 2],
    &[2, 5, 3, 0],
]);
const PYRAMID: Form = Form::Solid(&[
    &[0, 3, 2, 1],
    &[0, 1, 4],
    &[1, 2, 4],
    &[2, 3, 4],
    &[3, 0, 4],
]);

/// How many nodes an element has: first its corners, then those in its edges, then others.
type Counts = Option<[usize; 3]>;

/// meshio's name, VTK's number, and other names without VTK's prefix. Then the form, and the nodes if they are fixed.
const TYPES: [(&[&str], Form, Counts); 28] = [
    (&["simplex"], Form::Simplex, None),
    (&["vertex", "1"], Form::Simplex, Some([1, 0, 0])),
    (&["line", "3"], Form::Simplex, Some([2, 0, 0])),
    (&["triangle", "5"], Form::Simplex, Some([3, 0, 0])),
    (&["polygon", "7"], Form::Polygon(None), None),
    (&["pixel", "8"], PIXEL, Some([4, 0, 0])),
    (&["quad", "9", "quadrilateral"], QUAD, Some([4, 0, 0])),
    (
        &["tetra", "10", "tetrahedron"],
        Form::Simplex,
        Some([4, 0, 0]),
    ),
    (&["voxel", "11"], VOXEL, Some([8, 0, 0])),
    (&["hexahedron", "12", "hex"], HEXAHEDRON, Some([8, 0, 0])),
    (&["wedge", "13", "prism"], WEDGE, Some([6, 0, 0])),
    (&["pyramid", "14"], PYRAMID, Some([5, 0, 0])),
    (
        &["line3", "21", "quadraticedge"],
        Form::Simplex,
        Some([2, 1, 0]),
    ),
    (
        &["triangle6", "22", "quadratictriangle"],
        Form::Simplex,
        Some([3, 3, 0]),
    ),
    (&["quad8", "23", "quadraticquad"], QUAD, Some([4, 4, 0])),
    (
        &["tetra10", "24", "quadratictetra"],
        Form::Simplex,
        Some([4, 6, 0]),
    ),
    (
        &["hexahedron20", "25", "quadratichexahedron"],
        HEXAHEDRON,
        Some([8, 12, 0]),
    ),
    (&["wedge15", "26", "quadraticwedge"], WEDGE, Some([6, 9, 0])),
    (
        &["pyramid13", "27", "quadraticpyramid"],
        PYRAMID,
        Some([5, 8, 0]),
    ),
    (&["quad9", "28", "biquadraticquad"], QUAD, Some([4, 4, 1])),
    (
        &["hexahedron27", "29", "triquadratichexahedron"],
        HEXAHEDRON,
        Some([8, 12, 7]),
    ),
    (
        &["quad6", "30", "quadraticlinearquad"],
        QUAD,
        Some([4, 2, 0]),
    ),
    (
        &["wedge12", "31", "quadraticlinearwedge"],
        WEDGE,
        Some([6, 6, 0]),
    ),
    (
        &["wedge18", "32", "biquadraticquadraticwedge"],
        WEDGE,
        Some([6, 9, 3]),
    ),
    (
        &["hexahedron24", "33", "biquadraticquadratichexahedron"],
        HEXAHEDRON,
        Some([8, 12, 4]),
    ),
    (
        &["triangle7", "34", "biquadratictriangle"],
        Form::Simplex,
        Some([3, 3, 1]),
    ),
    (
        &["pyramid19", "37", "triquadraticpyramid"],
        PYRAMID,
        Some([5, 8, 6]),
    ),
    (&["pyramid14"], PYRAMID, Some([5, 8, 1])),
];

/// Of an element of some `kind` with so many `nodes` in `n` dimensions: its form, and how many are corners and in edges.
pub fn form_of(kind: &str, nodes: usize, n: usize) -> Result<(Form, [usize; 2])> {
    let word = kind.trim().to_ascii_lowercase().replace(['_', ' '], "");
    let hint = "The column type may be simplex, polygon, or the name or number of a linear or quadratic cell in VTK or \
                meshio. Of any other element give only the corners.";
    let Some(&(names, form, counts)) = TYPES
        .iter()
        .find(|own| own.0.contains(&word.trim_start_matches("vtk")))
    else {
        return Err(Error::new(
            Kind::Data,
            format!("\"{}\" is no type of element", excerpt(kind.trim())),
            hint,
        ));
    };
    let [corners, in_edges, others] = counts.unwrap_or([nodes, 0, 0]);
    let fits = match form {
        Form::Simplex => (1..=n + 1).contains(&corners),
        Form::Polygon(_) => corners >= 3 && n >= 2,
        Form::Solid(_) => n >= 3,
    };
    if !fits || corners + in_edges + others != nodes {
        return Err(Error::new(
            Kind::Data,
            format!("{nodes} nodes make no {} in {n} dimensions", names[0]),
            hint,
        ));
    }
    Ok((form, [corners, in_edges]))
}
