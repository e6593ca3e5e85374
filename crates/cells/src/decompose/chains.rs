//! The combinatorial part of the signed simplicial decomposition: each cell as a chain of
//! simplices, which are lists of vertex indices. The chains do not depend on coordinates.

use polytope_kernel::error::{Error, Kind, Result, choose};
use polytope_kernel::limits::{MAX_SIMPLICES, poll, sort_by};

use super::centre::centre;
use crate::complex::{Complex, Layer};

/// The rule that chooses the apex of each cell in a decomposition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The paper's modified Cohen-Hickey method: the apex of a cell is its lowest-numbered vertex.
    Vertex,
    /// The paper's boundary method: each cell of dimension 2 or more gets a new point as its apex.
    /// In a simplex, that point is identified by the index of the cell.
    Cone,
}

impl Method {
    /// Parses the SQL argument `method`.
    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "method",
            word,
            &[("vertex", Self::Vertex), ("cone", Self::Cone)],
        )
    }
}

/// A formal sum of simplices of one dimension, with integer coefficients.
#[derive(Default)]
pub struct Chain {
    /// The vertex lists of all simplices, concatenated.
    vertices: Vec<u32>,
    /// The coefficient of each simplex.
    coefficients: Vec<i32>,
}

impl Chain {
    /// Iterates over the simplices as pairs of a vertex list and a coefficient.
    pub fn terms(&self) -> impl Iterator<Item = (&[u32], i32)> {
        let width = self
            .vertices
            .len()
            .checked_div(self.coefficients.len())
            .unwrap_or(1);
        self.vertices
            .chunks(width)
            .zip(self.coefficients.iter().copied())
    }
}

/// The signed simplicial decomposition of every cell of a complex.
pub struct Decomposition<'a> {
    pub(super) complex: &'a Complex,
    /// The chain of each cell.
    chains: Vec<Chain>,
    /// The cone method's apex for each cell of dimension 2 or more. It is empty for the vertex
    /// method.
    pub(super) apexes: Vec<polytope_kernel::exact::OwnedPoint>,
}

impl<'a> Decomposition<'a> {
    /// Decomposes every cell of a layer. The boundaries of the cells must be closed. Fails if there
    /// would be more than [`MAX_SIMPLICES`] simplices.
    pub fn new(layer: &'a Layer, method: Method) -> Result<Self> {
        let complex = &layer.complex;
        let apexes =
            choose_apexes(complex, method).map_err(|error| error.within(layer.quoted()))?;
        let mut chains: Vec<Chain> = complex
            .cells(0)
            .map(|vertex| Chain {
                vertices: vec![vertex],
                coefficients: vec![1],
            })
            .collect();
        for cell in complex.first(1)..complex.len() {
            let apex = apexes[cell as usize];
            // Every simplex of a facet starts with the facet's apex. If the cell has the same apex,
            // the cones over those simplices are degenerate, so the facet is skipped.
            let mut terms: Vec<(&[u32], i32)> = Vec::new();
            for facet in complex
                .facets(cell)
                .filter(|facet| apexes[facet.cell() as usize] != apex)
            {
                poll();
                let sigma = i32::from(facet.sigma());
                terms.extend(
                    chains[facet.cell() as usize]
                        .terms()
                        .map(|(base, coefficient)| (base, coefficient * sigma)),
                );
            }
            sort_by(&mut terms, |x, y| x.0.cmp(y.0));
            let mut chain = Chain::default();
            for equal in terms.chunk_by(|x, y| x.0 == y.0) {
                poll();
                let coefficient: i32 = equal.iter().map(|term| term.1).sum();
                if coefficient != 0 {
                    chain.vertices.push(apex);
                    chain.vertices.extend(equal[0].0);
                    chain.coefficients.push(coefficient);
                }
            }
            chains.push(chain);
        }
        let coned = if method == Method::Cone {
            complex.first(2)..complex.len()
        } else {
            0..0
        };
        Ok(Self {
            complex,
            chains,
            apexes: coned.map(|cell| centre(complex, cell)).collect(),
        })
    }

    /// Returns the sum of simplices that a cell is decomposed into.
    pub fn chain(&self, cell: u32) -> &Chain {
        &self.chains[cell as usize]
    }
}

/// Returns the apex of each cell. It also counts the simplices, so that a decomposition with too
/// many fails before any simplex is built.
fn choose_apexes(complex: &Complex, method: Method) -> Result<Vec<u32>> {
    let mut apexes: Vec<u32> = complex.cells(0).collect();
    let mut counts = vec![1usize; apexes.len()];
    let mut total = counts.len();
    for cell in complex.first(1)..complex.len() {
        poll();
        let least = complex
            .boundary(cell)
            .iter()
            .map(|face| apexes[face.cell() as usize])
            .min();
        let apex = least
            .filter(|_| method == Method::Vertex || cell < complex.first(2))
            .unwrap_or(cell);
        let bases = complex
            .facets(cell)
            .map(|facet| facet.cell() as usize)
            .filter(|&facet| apexes[facet] != apex);
        counts.push(bases.map(|facet| counts[facet]).sum());
        apexes.push(apex);
        total += counts[cell as usize];
        if total > MAX_SIMPLICES {
            let message =
                format!("decomposition has more than the limit of {MAX_SIMPLICES} simplices");
            return Err(Error::new(
                Kind::Limit,
                message,
                "Decompose fewer cells at a time: complex_closure selects some.",
            ));
        }
    }
    Ok(apexes)
}
