//! The rows that one batch of `complex_overlay_into` yields: cells in which the interiors of two
//! features meet, and cells of one feature outside the other source.

use std::cell::OnceCell;

use polytope_cells::complex::{Embedding, Layer, Srid, measure};
use polytope_cells::overlay::{Mode, OUTSIDE, Options, Overlay, overlay};
use polytope_geometry::formats::{EwkbWriter, invalid_exports};
use polytope_kernel::error::{Result, place};
use polytope_kernel::limits::poll;
use polytope_kernel::notice::Notice;

use super::seams::Seams;

pub struct Piece<'a> {
    /// The feature, or the id of a top cell that has none.
    pub features: [Option<String>; 2],
    pub dim: usize,
    pub measure: f64,
    pub wkb: Option<&'a [u8]>,
}

/// Returns the key of a cell, or else its id. Geometry may have a NULL key here, and has no ids that
/// last. If other cells of the source have keys, the job has made one up for this cell already.
fn name(layer: &Layer, member: u32) -> Option<String> {
    let id = || (!layer.built).then(|| layer.id(member).to_string());
    layer.key(member).map(String::from).or_else(id)
}

/// The rows of a batch. `layers` are a and b, and `driver` says which of them the batch owns.
/// Returns the notices.
pub fn pieces(
    layers: [&Layer; 2],
    srid: Option<Srid>,
    driver: usize,
    mode: Mode,
    with_wkb: bool,
    mut visit: impl FnMut(Piece) -> Result<()>,
) -> Result<Vec<Notice>> {
    let layers = [layers[driver], layers[1 - driver]];
    let local = if mode == Mode::Intersection {
        mode
    } else {
        Mode::Identity
    };
    let result = overlay(
        layers,
        Options {
            mode: local,
            ..Options::default()
        },
    )?;
    let spaces = layers.map(|layer| Embedding::new(&layer.complex));
    let wants_pairs = driver == 0 && mode.keeps_common_parts();
    let sorted = Sorted::of(&result, &spaces, wants_pairs);
    let seams = Seams::of(layers)?;
    let keeps_whole = matches!(mode, Mode::Union | Mode::Identity);
    let mut rows = sorted.rows;
    let mut omitted = seams.outside(&result.complex, &sorted.touching, layers)?;
    let along = seams.outside(&result.complex, &sorted.along, layers)?;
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
        .then(|| EwkbWriter::new(&result.complex, srid))
        .transpose()?;
    for (cell, members) in rows {
        let dim = result.complex.dim(cell);
        let measure = result.measure(cell, layers)?;
        visit(Piece {
            features: names(members),
            dim,
            measure,
            wkb: writer.as_mut().map(|writer| writer.write(&[cell])),
        })?;
    }
    let at = |cell: u32| place(result.complex.point(result.complex.anchor(cell)).coords);
    let invalid = writer.into_iter().flat_map(|writer| writer.invalid);
    let invalid = invalid_exports(invalid.map(|cell| format!("the shape at {}", at(cell))));
    let mut writer = with_wkb
        .then(|| EwkbWriter::new(&seams.complex, srid))
        .transpose()?;
    for &(cell, members) in seams.rows.iter().filter(|_| wants_pairs) {
        let dim = seams.complex.dim(cell);
        let measure = layers[0].representable(members[0], measure(&seams.complex, cell))?;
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
            at(cell)
        ),
    });
    Ok(omission.into_iter().chain(invalid).collect())
}

/// The cells of an overlay that matter to a job.
#[derive(Default)]
struct Sorted {
    /// Those of two top cells, and those of one of the driver's outside the other source.
    rows: Vec<(u32, [Option<u32>; 2])>,
    /// Pieces of the driver's top cells that run along a mere boundary cell of the other source.
    along: Vec<u32>,
    /// Other places where two features meet as they do when they cross, but not in two top cells.
    touching: Vec<u32>,
}

impl Sorted {
    fn of(result: &Overlay, spaces: &[Embedding; 2], wants_pairs: bool) -> Self {
        let mut sorted = Self::default();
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
                (true, true) if wants_pairs => sorted.rows.push((cell, [Some(x), Some(y)])),
                (true, true) => {}
                (true, false) if y == OUTSIDE => sorted.rows.push((cell, [Some(x), None])),
                (true, false) if dim == spaces[0].dim(x) => sorted.along.push(cell),
                _ if all_full || !wants_pairs || y == OUTSIDE || bounds_a_common_cell(cell) => {}
                _ if dim + n >= local_dim(0, x) + local_dim(1, y) => sorted.touching.push(cell),
                _ => {}
            }
        }
        sorted
    }
}
