//! Checks the paper's two kinds of map between complexes: continuous maps, and morphisms of chain
//! complexes. Both are given as rows of cell ids.

use polytope_cells::complex::Layer;
use polytope_kernel::error::{Error, Kind, Result};
use polytope_kernel::index::NONE;
use polytope_kernel::limits::{Polled, poll};
use polytope_kernel::lists::Lists;
use rustc_hash::FxHashMap;

/// Converts rows of ids to pairs of cell numbers. `ids(0)` gives the column of ids in the first
/// layer, and `ids(1)` the column of ids in the second.
fn cell_pairs(
    layers: [&Layer; 2],
    ids: impl Fn(usize) -> Vec<i64>,
) -> Result<impl Iterator<Item = (u32, u32)> + Clone> {
    Ok(layers[0]
        .find(&ids(0))?
        .into_iter()
        .zip(layers[1].find(&ids(1))?))
}

/// Whether `map`, given as rows `[a_cell, b_cell]`, is continuous: whether it takes each incidence
/// of a into the reflexive and transitive closure of the incidences of b. Fails if the rows are not
/// a map, because a cell of a has no image or two.
pub fn is_continuous(map: &[[i64; 2]], [a, b]: [&Layer; 2]) -> Result<bool> {
    let no_map = |cell: u32, what: &str| {
        let message = format!("map gives cell {} of {} {what}", a.id(cell), a.quoted());
        Err(Error::new(
            Kind::Data,
            message,
            "A map has exactly one b_cell for each cell of a.",
        ))
    };
    let mut images = vec![NONE; a.complex.len() as usize];
    for (cell, image) in cell_pairs([a, b], |side| map.iter().map(|row| row[side]).collect())? {
        if ![NONE, image].contains(&std::mem::replace(&mut images[cell as usize], image)) {
            return no_map(cell, "two images");
        }
    }
    if let Some(cell) = images.iter().position(|&image| image == NONE) {
        return no_map(cell as u32, "no image");
    }
    let preimages = Lists::group(b.complex.len() as usize, images.iter().copied().zip(0u32..));
    let keeps_boundaries = |(cells, image): (&[u32], u32)| {
        let closure = if cells.is_empty() {
            Vec::new()
        } else {
            b.complex.closure([image])
        };
        let mut faces = cells
            .iter()
            .flat_map(|&cell| a.complex.boundary(cell))
            .polled();
        faces.all(|face| closure.binary_search(&images[face.cell() as usize]).is_ok())
    };
    Ok(preimages.iter().zip(0..).all(keeps_boundaries))
}

/// Whether a sparse matrix, given as rows `[a_cell, b_cell, coefficient]`, preserves dimensions and
/// commutes with the boundary operators. Repeated entries add up.
pub fn is_morphism(matrix: &[[i64; 3]], [a, b]: [&Layer; 2]) -> Result<bool> {
    let pairs = cell_pairs([a, b], |side| matrix.iter().map(|row| row[side]).collect())?;
    let images = Lists::group(
        a.complex.len() as usize,
        pairs
            .zip(matrix)
            .map(|((cell, image), row)| (cell, (image, i128::from(row[2])))),
    );
    let commutes = |cell: u32| {
        // Every sum must come to zero. The key `(false, c)` sums the coefficient of c in the
        // boundary of the image minus the image of the boundary. The key `(true, c)` sums the
        // entries that map `cell` to a cell c of another dimension.
        let mut difference: FxHashMap<(bool, u32), i128> = FxHashMap::default();
        let mut add = |key: (bool, u32), amount: i128| {
            poll();
            *difference.entry(key).or_default() += amount;
        };
        for &(image, coefficient) in images.get(cell) {
            // The entries between cells of different dimensions must themselves sum to zero.
            add(
                (true, image),
                if b.complex.dim(image) == a.complex.dim(cell) {
                    0
                } else {
                    coefficient
                },
            );
            b.complex.facets(image).for_each(|facet| {
                add(
                    (false, facet.cell()),
                    coefficient * i128::from(facet.sigma()),
                )
            });
        }
        for facet in a.complex.facets(cell) {
            images
                .get(facet.cell())
                .iter()
                .for_each(|&(image, coefficient)| {
                    add((false, image), -coefficient * i128::from(facet.sigma()))
                });
        }
        difference.values().all(|&sum| sum == 0)
    };
    Ok((0..a.complex.len()).all(commutes))
}
