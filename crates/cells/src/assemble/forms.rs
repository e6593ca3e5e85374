//! The types of finite elements, by the names and numbers of VTK and meshio.
//!
//! An element lists its corners first. A quadratic one goes on with a node in each edge, and
//! perhaps with some in its faces and its middle. Only the corners make cells, so many types have
//! the same form.

use polytope_kernel::error::{Error, Kind, Result, excerpt};

/// How the corners of an element make cells. Each is named by its place among the nodes.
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

/// How many nodes an element has of each sort, in the order in which it lists them.
#[derive(Clone, Copy)]
pub struct Counts {
    pub corners: usize,
    pub in_edges: usize,
    others: usize,
}

struct Type {
    /// meshio's name, VTK's number, and other names without VTK's prefix.
    names: &'static [&'static str],
    form: Form,
    /// `None` if it has any number of nodes, all of them corners.
    counts: Option<Counts>,
}

const fn any_size(names: &'static [&'static str], form: Form) -> Type {
    Type {
        names,
        form,
        counts: None,
    }
}

const fn fixed(
    names: &'static [&'static str],
    form: Form,
    [corners, in_edges, others]: [usize; 3],
) -> Type {
    let counts = Some(Counts {
        corners,
        in_edges,
        others,
    });
    Type {
        names,
        form,
        counts,
    }
}

/// The numbers count corners, nodes in edges, and others.
#[rustfmt::skip]
const TYPES: [Type; 28] = [
    any_size(&["simplex"], Form::Simplex),
    fixed(&["vertex", "1"], Form::Simplex, [1, 0, 0]),
    fixed(&["line", "3"], Form::Simplex, [2, 0, 0]),
    fixed(&["triangle", "5"], Form::Simplex, [3, 0, 0]),
    any_size(&["polygon", "7"], Form::Polygon(None)),
    fixed(&["pixel", "8"], PIXEL, [4, 0, 0]),
    fixed(&["quad", "9", "quadrilateral"], QUAD, [4, 0, 0]),
    fixed(&["tetra", "10", "tetrahedron"], Form::Simplex, [4, 0, 0]),
    fixed(&["voxel", "11"], VOXEL, [8, 0, 0]),
    fixed(&["hexahedron", "12", "hex"], HEXAHEDRON, [8, 0, 0]),
    fixed(&["wedge", "13", "prism"], WEDGE, [6, 0, 0]),
    fixed(&["pyramid", "14"], PYRAMID, [5, 0, 0]),
    fixed(&["line3", "21", "quadraticedge"], Form::Simplex, [2, 1, 0]),
    fixed(&["triangle6", "22", "quadratictriangle"], Form::Simplex, [3, 3, 0]),
    fixed(&["quad8", "23", "quadraticquad"], QUAD, [4, 4, 0]),
    fixed(&["tetra10", "24", "quadratictetra"], Form::Simplex, [4, 6, 0]),
    fixed(&["hexahedron20", "25", "quadratichexahedron"], HEXAHEDRON, [8, 12, 0]),
    fixed(&["wedge15", "26", "quadraticwedge"], WEDGE, [6, 9, 0]),
    fixed(&["pyramid13", "27", "quadraticpyramid"], PYRAMID, [5, 8, 0]),
    fixed(&["quad9", "28", "biquadraticquad"], QUAD, [4, 4, 1]),
    fixed(&["hexahedron27", "29", "triquadratichexahedron"], HEXAHEDRON, [8, 12, 7]),
    fixed(&["quad6", "30", "quadraticlinearquad"], QUAD, [4, 2, 0]),
    fixed(&["wedge12", "31", "quadraticlinearwedge"], WEDGE, [6, 6, 0]),
    fixed(&["wedge18", "32", "biquadraticquadraticwedge"], WEDGE, [6, 9, 3]),
    fixed(&["hexahedron24", "33", "biquadraticquadratichexahedron"], HEXAHEDRON, [8, 12, 4]),
    fixed(&["triangle7", "34", "biquadratictriangle"], Form::Simplex, [3, 3, 1]),
    fixed(&["pyramid19", "37", "triquadraticpyramid"], PYRAMID, [5, 8, 6]),
    fixed(&["pyramid14"], PYRAMID, [5, 8, 1]),
];

/// Of an element of some `kind` with so many `nodes` in `n` dimensions. It is an error if those do
/// not fit together.
pub fn form_of(kind: &str, nodes: usize, n: usize) -> Result<(Form, Counts)> {
    let hint = "The column type may be simplex, polygon, or the name or number of a linear or \
                quadratic cell in VTK or meshio. Of any other element give only the corners.";
    let word = kind.trim().to_ascii_lowercase().replace(['_', ' '], "");
    let name = word.trim_start_matches("vtk");
    let Some(&Type {
        names,
        form,
        counts,
    }) = TYPES.iter().find(|own| own.names.contains(&name))
    else {
        return Err(Error::new(
            Kind::Data,
            format!("\"{}\" is no type of element", excerpt(kind.trim())),
            hint,
        ));
    };

    let counts = counts.unwrap_or(Counts {
        corners: nodes,
        in_edges: 0,
        others: 0,
    });
    let fits = match form {
        Form::Simplex => (1..=n + 1).contains(&counts.corners),
        Form::Polygon(_) => counts.corners >= 3 && n >= 2,
        Form::Solid(_) => n >= 3,
    };
    if !fits || counts.corners + counts.in_edges + counts.others != nodes {
        return Err(Error::new(
            Kind::Data,
            format!("{nodes} nodes make no {} in {n} dimensions", names[0]),
            hint,
        ));
    }
    Ok((form, counts))
}
