//! mu as chains of vertex lists. No coordinate enters.

use polytope_kernel::error::{Error, Kind, Result, choose};
use polytope_kernel::limits::{MAX_SIMPLICES, poll, sort_by};

use super::centre::centre;
use crate::complex::{Complex, Layer};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The modified Cohen-Hickey method: the apex of a cell is its least vertex.
    Vertex,
    /// The boundary method: each cell above the edges has a new apex, which bears the cell's
    /// number.
    Cone,
}

impl Method {
    pub fn parse(word: &str) -> Result<Self> {
        choose(
            "method",
            word,
            &[("vertex", Self::Vertex), ("cone", Self::Cone)],
        )
    }
}

/// A sum of simplices of one dimension.
#[derive(Default)]
pub struct Chain {
    vertices: Vec<u32>,
    coefficients: Vec<i32>,
}

impl Chain {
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

pub struct Decomposition<'a> {
    pub(super) complex: &'a Complex,
    chains: Vec<Chain>,
    /// The apexes of the cone method, for the cells above the edges.
    pub(super) apexes: Vec<polytope_kernel::exact::OwnedPoint>,
}

impl<'a> Decomposition<'a> {
    /// The boundaries of the layer's cells must be closed.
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
            // Every simplex of a facet starts with the facet's apex. A cone over those from the
            // same apex is null.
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

    pub fn chain(&self, cell: u32) -> &Chain {
        &self.chains[cell as usize]
    }
}

/// The apex of each cell. Counts the simplices on the way, so that too many are refused before any
/// is made.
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
