//! Cells from a finite-element mesh: nodes, and elements that list them in the order of VTK.

use rustc_hash::FxHashMap;

use crate::complex::{Collection, Embedding, Feature, Incidence, Layer, Welder};
use crate::error::{Error, Kind, Result, excerpt};
use crate::exact::{OwnedPoint, parity};
use crate::limits::{poll, sort_by};
use crate::sound::{OnInvalid, settle};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Simplex,
    Polygon,
    /// The nodes of each face, all running one way.
    Solid(&'static [&'static [usize]]),
}

const HEXAHEDRON: Form =
    Form::Solid(&[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]);
const WEDGE: Form = Form::Solid(&[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]]);
const PYRAMID: Form = Form::Solid(&[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]]);

/// The names with VTK's number, the form, and the number of nodes if that is fixed.
const TYPES: [(&[&str], Form, Option<usize>); 10] = [
    (&["simplex"], Form::Simplex, None),
    (&["vertex", "1"], Form::Simplex, Some(1)),
    (&["line", "3"], Form::Simplex, Some(2)),
    (&["triangle", "5"], Form::Simplex, Some(3)),
    (&["polygon", "7"], Form::Polygon, None),
    (&["quad", "9", "quadrilateral"], Form::Polygon, Some(4)),
    (&["tetra", "10", "tetrahedron"], Form::Simplex, Some(4)),
    (&["hexahedron", "12", "hex"], HEXAHEDRON, Some(8)),
    (&["wedge", "13", "prism"], WEDGE, Some(6)),
    (&["pyramid", "14"], PYRAMID, Some(5)),
];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Element {
    pub key: String,
    pub nodes: Vec<String>,
    /// A simplex if there is none.
    pub kind: Option<String>,
}

/// One top cell for each element, oriented positively if it fills the space. The nodes have `n` coordinates.
pub fn from_elements(
    name: &str,
    mut elements: Vec<Element>,
    nodes: &FxHashMap<String, OwnedPoint>,
    n: usize,
) -> Result<Layer> {
    sort_by(&mut elements, |x, y| x.key.len().cmp(&y.key.len()).then_with(|| x.cmp(y)));
    let mut collection = Collection::new(n);
    for element in &elements {
        collection.begin(Some(&element.key))?;
        let cell = element.add_to(&mut collection.welder, nodes, n);
        collection.claim(cell.map_err(|error| error.within(Feature::named(&element.key[..]).place(name)))?);
    }
    let settled = settle(collection.finish(name, None)?, OnInvalid::Skip)?;
    if let Some(problem) = settled.skipped.iter().flatten().next() {
        let place = Feature::named(problem.feature.as_deref().unwrap_or_default()).place(name);
        return Err(flat().detail(&problem.detail).within(place));
    }
    let mut layer = settled.layer;
    let (space, full) = (Embedding::new(&layer.complex), layer.complex.first(n.max(1)));
    let signs: Vec<_> = (0..space.len()).map(|cell| if cell < full { 1 } else { space.orientation(cell) }).collect();
    drop(space);
    layer.complex.reorient(&signs);
    Ok(layer)
}

fn flat() -> Error {
    let hint = "Check its type, and that its nodes are in the order of VTK; or filter it out in the source.";
    Error::new(Kind::Data, "an element is flat or crosses itself", hint)
}

impl Element {
    fn form(&self, n: usize) -> Result<Form> {
        let word = self.kind.as_deref().unwrap_or("simplex").trim().to_ascii_lowercase();
        let hint = "The column type may be simplex, quad, polygon, hexahedron, wedge or pyramid, or VTK's number. \
                    Of a curved element give only the corners.";
        let Some(&(names, form, count)) = TYPES.iter().find(|own| own.0.contains(&word.trim_start_matches("vtk_")))
        else {
            return Err(Error::new(Kind::Data, format!("\"{}\" is no type of element", excerpt(&word)), hint));
        };
        let fits = match (form, self.nodes.len()) {
            (Form::Simplex, own) => (1..=n + 1).contains(&own),
            (Form::Polygon, own) => own >= 3 && n >= 2,
            (Form::Solid(_), _) => n >= 3,
        };
        if !fits || count.is_some_and(|count| count != self.nodes.len()) {
            let message = format!("{} nodes make no {} in {n} dimensions", self.nodes.len(), names[0]);
            return Err(Error::new(Kind::Data, message, hint));
        }
        Ok(form)
    }

    fn add_to(&self, welder: &mut Welder, nodes: &FxHashMap<String, OwnedPoint>, n: usize) -> Result<u32> {
        let point = |node: &String| {
            poll();
            let message = || format!("there is no node {}", excerpt(node));
            let missing = || Error::new(Kind::Data, message(), "Add it to the nodes. Do both sources count from 0?");
            nodes.get(node).map(OwnedPoint::get).ok_or_else(missing)
        };
        let points: Vec<_> = self.nodes.iter().map(point).collect::<Result<_>>()?;
        let form = self.form(n)?;
        if let [only] = points[..] {
            return Ok(welder.draft.vertex(only));
        }
        let corners: Vec<u32> = points.into_iter().map(|point| welder.vertex(point)).collect();
        let (dim, boundary) = match form {
            Form::Simplex => {
                let without = |place: usize| [&corners[..place], &corners[place + 1..]].concat();
                if (0..corners.len()).any(|place| corners[..place].contains(&corners[place])) {
                    return Err(flat().detail("Two of its nodes are in one place."));
                }
                let facet = |place: usize| welder.simplex(&without(place)).times(parity(place));
                (corners.len() - 1, (0..corners.len()).map(facet).collect())
            }
            Form::Polygon => (2, ring(welder, corners)),
            Form::Solid(faces) => {
                let face = |places: &&[usize]| {
                    let edges = ring(welder, places.iter().map(|&place| corners[place]).collect());
                    (!edges.is_empty()).then(|| welder.cell(2, &edges))
                };
                (3, faces.iter().filter_map(face).collect())
            }
        };
        if boundary.is_empty() { Err(flat()) } else { Ok(welder.draft.cell(dim, boundary)) }
    }
}

/// Meshes write a wedge as a hexahedron with repeated nodes, so what collapses is left out.
fn ring(welder: &mut Welder, mut corners: Vec<u32>) -> Vec<Incidence> {
    corners.push(corners[0]);
    corners.dedup();
    corners.windows(2).filter(|_| corners.len() > 3).map(|ends| welder.edge(ends[0], ends[1])).collect()
}
