//! Computes the rows of one batch of `complex_overlay_into`. A row is a cell in which the interiors
//! of two features meet, or a cell of one feature that lies outside the other source.

use std::cell::OnceCell;

use polytope_cells::complex::{Embedding, Layer};
use polytope_cells::overlay::{Mode, OUTSIDE, Options, Overlay, overlay};
use polytope_geometry::formats::{EwkbWriter, invalid_export_warning};
use polytope_geometry::space::Space;
use polytope_kernel::error::{Result, format_point};
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;

use super::inner_borders::InnerBorders;

/// One result row of `complex_overlay_into`.
pub struct Piece<'a> {
    /// The keys of the features of a and of b that contain the piece. A top cell without a key
    /// gives its id. `None` if the piece is outside that source, or if a geometry's key is NULL.
    pub features: [Option<String>; 2],
    pub dim: usize,
    pub measure: f64,
    pub wkb: Option<&'a [u8]>,
}

/// Returns the key of a cell, or else its id. A layer built from geometry has no stable ids, so a
/// NULL key gives `None` there. If other cells of the source have keys, the job has already
/// generated a key for this cell.
fn name(layer: &Layer, member: u32) -> Option<String> {
    let id = || (!layer.built).then(|| layer.id(member).to_string());
    layer.key(member).map(String::from).or_else(id)
}

/// Overlays the layers of a batch and visits the result rows. `layers` are a and b, and `driver` is
/// the index of the layer that the batch owns. Returns the notices for the user.
pub fn pieces(
    layers: [&Layer; 2],
    space: Space,
    driver: usize,
    mode: Mode,
    with_wkb: bool,
    mut visit: impl FnMut(Piece) -> Result<()>,
) -> Result<Vec<Notice>> {
    let layers = [layers[driver], layers[1 - driver]];
    let driver_mode = if mode == Mode::Intersection {
        mode
    } else {
        Mode::Identity
    };
    let result = overlay(
        layers,
        Options {
            mode: driver_mode,
            ..Options::default()
        },
    )?;
    let spaces = layers.map(|layer| Embedding::new(&layer.complex));
    let wants_pairs = driver == 0 && mode.keeps_common_parts();
    let classified = ClassifiedCells::of(&result, &spaces, wants_pairs);
    let inner_borders = InnerBorders::of(layers)?;
    let keeps_whole = matches!(mode, Mode::Union | Mode::Identity);
    let mut rows = classified.rows;
    let mut omitted = inner_borders.not_covered(&result.complex, &classified.touching, layers)?;
    let along = inner_borders.not_covered(&result.complex, &classified.along, layers)?;
    if keeps_whole {
        rows.extend(
            along
                .iter()
                .map(|&cell| (cell, [Some(result.parents[cell as usize][0]), None])),
        )
    } else {
        omitted.extend(along)
    }

    let names = |members: [Option<u32>; 2]| {
        let mut features = [0, 1].map(|side| name(layers[side], members[side]?));
        features.rotate_left(driver);
        features
    };
    let mut writer = with_wkb
        .then(|| EwkbWriter::new(&result.complex, space.srid))
        .transpose()?;
    for (cell, members) in rows {
        let dim = result.complex.dim(cell);
        let measure = space
            .checked_measure_of_cells(&result.complex, &[cell])
            .map_err(|error| error.within(result.describe_parent(cell, layers)))?;
        visit(Piece {
            features: names(members),
            dim,
            measure,
            wkb: writer.as_mut().map(|writer| writer.write(&[cell])),
        })?;
    }
    let location_of =
        |cell: u32| format_point(result.complex.point(result.complex.anchor(cell)).coords);
    let invalid = writer.into_iter().flat_map(|writer| writer.invalid);
    let invalid =
        invalid_export_warning(invalid.map(|cell| format!("the shape at {}", location_of(cell))));
    let mut writer = with_wkb
        .then(|| EwkbWriter::new(&inner_borders.complex, space.srid))
        .transpose()?;
    for &(cell, members) in inner_borders.rows.iter().filter(|_| wants_pairs) {
        let dim = inner_borders.complex.dim(cell);
        let measure = space
            .checked_measure_of_cells(&inner_borders.complex, &[cell])
            .map_err(|error| error.within(layers[0].describe(members[0])))?;
        let wkb = writer.as_mut().map(|writer| writer.write(&[cell]));
        visit(Piece {
            features: names(members.map(Some)),
            dim,
            measure,
            wkb,
        })?;
    }
    let omission = omitted.first().map(|&cell| Notice {
        warning: false,
        message: "left out something that lies on a border; complex_pieces_into keeps it".into(),
        detail: format!(
            "Rows here are where interiors meet. One such place is {}.",
            location_of(cell)
        ),
    });
    Ok(omission.into_iter().chain(invalid).collect())
}

/// The cells of an overlay that matter to a job, classified by their parents.
#[derive(Default)]
struct ClassifiedCells {
    /// The cells that become result rows, with their parents, the driver's first. Each lies in a
    /// top cell of both sources, or in a top cell of the driver and outside the other source.
    rows: Vec<(u32, [Option<u32>; 2])>,
    /// The pieces of the driver's top cells that run along a boundary cell of the other source.
    along: Vec<u32>,
    /// The other cells in which two features meet in at least the dimension that a crossing would
    /// have, but not within two top cells.
    touching: Vec<u32>,
}

impl ClassifiedCells {
    /// Classifies the cells of an overlay whose first input is the driver. `wants_pairs` says
    /// whether the batch returns the intersections of two features.
    fn of(result: &Overlay, spaces: &[Embedding; 2], wants_pairs: bool) -> Self {
        let mut classified = Self::default();
        let cofaces = OnceCell::new();
        let n = result.complex.n();
        let is_top =
            |side: usize, cell: u32| cell != OUTSIDE && spaces[side].cofaces(cell).is_empty();
        let local_dim = |side: usize, cell: u32| spaces[side].dim(spaces[side].tops_above(cell)[0]);
        let all_full = spaces
            .iter()
            .all(|space| space.tops().first().is_none_or(|&top| space.dim(top) == n));
        let bounds_a_common_cell = |cell: u32| {
            let above = cofaces.get_or_init(|| result.complex.cofaces()).get(cell);
            above
                .iter()
                .any(|coface| !result.parents[coface.cell() as usize].contains(&OUTSIDE))
        };
        for (cell, &[x, y]) in (0..).zip(&result.parents) {
            poll();
            let dim = result.complex.dim(cell);
            match (is_top(0, x), is_top(1, y)) {
                (true, true) if wants_pairs => classified.rows.push((cell, [Some(x), Some(y)])),
                (true, true) => {}
                (true, false) if y == OUTSIDE => classified.rows.push((cell, [Some(x), None])),
                (true, false) if dim == spaces[0].dim(x) => classified.along.push(cell),
                _ if all_full || !wants_pairs || y == OUTSIDE || bounds_a_common_cell(cell) => {}
                _ if dim + n >= local_dim(0, x) + local_dim(1, y) => classified.touching.push(cell),
                _ => {}
            }
        }
        classified
    }
}
