//! The types of finite elements, by their names and numbers in the mesh libraries VTK and meshio.
//!
//! An element lists its corner nodes first. A quadratic element continues with a node on each edge,
//! and perhaps with nodes on its faces and in its interior. Only the corners make cells, so many
//! types have the same [`ElementTopology`].

use polytope_kernel::error::{Error, Kind, Result, excerpt};

/// How the corners of an element are connected into cells. Each corner is given by its index among
/// the element's nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementTopology {
    /// A simplex on all the corners.
    Simplex,
    /// A polygon, with the order of the corners around it. `None` means the order in which the
    /// element lists them.
    Polygon(Option<&'static [usize]>),
    /// A polyhedron, with the corners of each face. All faces are wound consistently.
    Solid(&'static [&'static [usize]]),
}

const QUAD: ElementTopology = ElementTopology::Polygon(None);
const PIXEL: ElementTopology = ElementTopology::Polygon(Some(&[0, 1, 3, 2]));
const HEXAHEDRON: ElementTopology = ElementTopology::Solid(&[
    &[0, 3, 2, 1],
    &[4, 5, 6, 7],
    &[0, 1, 5, 4],
    &[1, 2, 6, 5],
    &[2, 3, 7, 6],
    &[3, 0, 4, 7],
]);
const VOXEL: ElementTopology = ElementTopology::Solid(&[
    &[0, 2, 3, 1],
    &[4, 5, 7, 6],
    &[0, 1, 5, 4],
    &[1, 3, 7, 5],
    &[3, 2, 6, 7],
    &[2, 0, 4, 6],
]);
const WEDGE: ElementTopology = ElementTopology::Solid(&[
    &[0, 1, 2],
    &[3, 5, 4],
    &[0, 3, 4, 1],
    &[1, 4, 5, 2],
    &[2, 5, 3, 0],
]);
const PYRAMID: ElementTopology = ElementTopology::Solid(&[
    &[0, 3, 2, 1],
    &[0, 1, 4],
    &[1, 2, 4],
    &[2, 3, 4],
    &[3, 0, 4],
]);

/// The numbers of an element's nodes of each kind, in the order in which the element lists them.
#[derive(Clone, Copy)]
pub struct NodeCounts {
    pub corners: usize,
    /// The number of mid-edge nodes.
    pub mid_edge: usize,
    /// The number of nodes on faces and in the interior.
    others: usize,
}

/// One type of finite element.
struct ElementType {
    /// The type's name in meshio, its number in VTK, and any other names, without the prefix `VTK`.
    names: &'static [&'static str],
    topology: ElementTopology,
    /// The numbers of nodes, or `None` if the type takes any number of nodes, all of them corners.
    counts: Option<NodeCounts>,
}

/// Defines a type that takes any number of nodes, all of them corners.
const fn any_size(names: &'static [&'static str], topology: ElementTopology) -> ElementType {
    ElementType {
        names,
        topology,
        counts: None,
    }
}

/// Defines a type with fixed numbers of nodes.
const fn fixed(
    names: &'static [&'static str],
    topology: ElementTopology,
    [corners, mid_edge, others]: [usize; 3],
) -> ElementType {
    let counts = Some(NodeCounts {
        corners,
        mid_edge,
        others,
    });
    ElementType {
        names,
        topology,
        counts,
    }
}

/// All supported element types. The three numbers count corners, mid-edge nodes and other nodes.
#[rustfmt::skip]
const TYPES: [ElementType; 28] = [
    any_size(&["simplex"], ElementTopology::Simplex),
    fixed(&["vertex", "1"], ElementTopology::Simplex, [1, 0, 0]),
    fixed(&["line", "3"], ElementTopology::Simplex, [2, 0, 0]),
    fixed(&["triangle", "5"], ElementTopology::Simplex, [3, 0, 0]),
    any_size(&["polygon", "7"], ElementTopology::Polygon(None)),
    fixed(&["pixel", "8"], PIXEL, [4, 0, 0]),
    fixed(&["quad", "9", "quadrilateral"], QUAD, [4, 0, 0]),
    fixed(&["tetra", "10", "tetrahedron"], ElementTopology::Simplex, [4, 0, 0]),
    fixed(&["voxel", "11"], VOXEL, [8, 0, 0]),
    fixed(&["hexahedron", "12", "hex"], HEXAHEDRON, [8, 0, 0]),
    fixed(&["wedge", "13", "prism"], WEDGE, [6, 0, 0]),
    fixed(&["pyramid", "14"], PYRAMID, [5, 0, 0]),
    fixed(&["line3", "21", "quadraticedge"], ElementTopology::Simplex, [2, 1, 0]),
    fixed(&["triangle6", "22", "quadratictriangle"], ElementTopology::Simplex, [3, 3, 0]),
    fixed(&["quad8", "23", "quadraticquad"], QUAD, [4, 4, 0]),
    fixed(&["tetra10", "24", "quadratictetra"], ElementTopology::Simplex, [4, 6, 0]),
    fixed(&["hexahedron20", "25", "quadratichexahedron"], HEXAHEDRON, [8, 12, 0]),
    fixed(&["wedge15", "26", "quadraticwedge"], WEDGE, [6, 9, 0]),
    fixed(&["pyramid13", "27", "quadraticpyramid"], PYRAMID, [5, 8, 0]),
    fixed(&["quad9", "28", "biquadraticquad"], QUAD, [4, 4, 1]),
    fixed(&["hexahedron27", "29", "triquadratichexahedron"], HEXAHEDRON, [8, 12, 7]),
    fixed(&["quad6", "30", "quadraticlinearquad"], QUAD, [4, 2, 0]),
    fixed(&["wedge12", "31", "quadraticlinearwedge"], WEDGE, [6, 6, 0]),
    fixed(&["wedge18", "32", "biquadraticquadraticwedge"], WEDGE, [6, 9, 3]),
    fixed(&["hexahedron24", "33", "biquadraticquadratichexahedron"], HEXAHEDRON, [8, 12, 4]),
    fixed(&["triangle7", "34", "biquadratictriangle"], ElementTopology::Simplex, [3, 3, 1]),
    fixed(&["pyramid19", "37", "triquadraticpyramid"], PYRAMID, [5, 8, 6]),
    fixed(&["pyramid14"], PYRAMID, [5, 8, 1]),
];

/// Returns the topology and the node counts of an element whose type has the name or number `kind`.
/// It is an error if the type is unknown, cannot have this number of `nodes`, or does not fit into
/// `n` dimensions.
pub fn look_up_type(kind: &str, nodes: usize, n: usize) -> Result<(ElementTopology, NodeCounts)> {
    let hint = "The column type may be simplex, polygon, or the name or number of a linear or \
                quadratic cell in VTK or meshio. Of any other element give only the corners.";
    let word = kind.trim().to_ascii_lowercase().replace(['_', ' '], "");
    let name = word.trim_start_matches("vtk");
    let Some(&ElementType {
        names,
        topology,
        counts,
    }) = TYPES
        .iter()
        .find(|candidate| candidate.names.contains(&name))
    else {
        return Err(Error::new(
            Kind::Data,
            format!("\"{}\" is no type of element", excerpt(kind.trim())),
            hint,
        ));
    };

    let counts = counts.unwrap_or(NodeCounts {
        corners: nodes,
        mid_edge: 0,
        others: 0,
    });
    let fits = match topology {
        ElementTopology::Simplex => (1..=n + 1).contains(&counts.corners),
        ElementTopology::Polygon(_) => counts.corners >= 3 && n >= 2,
        ElementTopology::Solid(_) => n >= 3,
    };
    if !fits || counts.corners + counts.mid_edge + counts.others != nodes {
        return Err(Error::new(
            Kind::Data,
            format!("{nodes} nodes make no {} in {n} dimensions", names[0]),
            hint,
        ));
    }
    Ok((topology, counts))
}
