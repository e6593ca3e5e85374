//! Runs one batch of `complex_overlay_into`, split into parts that threads can work on.
//!
//! A *part* is a small batch: some features of the driver that lie close together, and the items of
//! the other source that touch the box around them. The split depends on the items alone, so the
//! rows do not depend on the number of threads.

use polytope_cells::assemble::AssemblyOptions;
use polytope_cells::complex::{Layer, Srid, common_space};
use polytope_cells::overlay::Mode;
use polytope_cells::repair::{OnInvalid, validate};
use polytope_geometry::formats::{SimpleWkb, read_geometry};
use polytope_geometry::space::{Metric, Space};
use polytope_kernel::error::Result;
use polytope_kernel::index::Extent;
use polytope_kernel::limits::{Polled, poll, sort_by};
use polytope_kernel::lists::Lists;
use polytope_kernel::notice::Notice;
use polytope_kernel::threads::in_order;
use rustc_hash::FxHashMap;

use super::item::Content;
use super::{Piece, SourceCollector, pieces};

/// The approximate number of the driver's items in a part, unless that would give more than
/// `MAX_PARTS` parts.
const ITEMS_PER_PART: usize = 1000;
const MAX_PARTS: usize = 16;

/// The items of one part of a batch, as the payloads from a and the payloads from b.
type Part<'a> = [Vec<&'a [u8]>; 2];

/// The arguments for running one batch of `complex_overlay_into`.
pub struct CellBatchRun<'a> {
    /// The names of the sources a and b, for messages.
    pub names: [&'a str; 2],
    /// The source whose items the batch owns: 0 for a, 1 for b.
    pub driver: usize,
    pub mode: Mode,
    pub with_wkb: bool,
    /// Whether geometry loses its Z.
    pub flatten: bool,
    /// The SRID that the whole sources share.
    pub srid: Option<Srid>,
    pub metric: Metric,
    pub policy: OnInvalid,
}

/// A [`Piece`] that owns its WKB, so that it can outlive its overlay and pass between threads.
struct OwnedPiece {
    piece: Piece<'static>,
    wkb: Option<Vec<u8>>,
}

impl CellBatchRun<'_> {
    /// Overlays the items of the batch, given as the `payloads` from a and from b, and visits the
    /// result rows. Returns the notices for the user. `helpers` is the number of threads besides
    /// this one.
    pub fn run(
        &self,
        payloads: &[Vec<Vec<u8>>; 2],
        helpers: usize,
        mut visit: impl FnMut(Piece) -> Result<()>,
    ) -> Result<Vec<Notice>> {
        let whole: Part = payloads
            .each_ref()
            .map(|side| side.iter().map(Vec::as_slice).collect());
        let Some(parts) = split_into_parts(&whole, self.driver) else {
            return self.run_part(&whole, visit);
        };
        let work = |part: Part| {
            let mut rows = Vec::new();
            let notices = self.run_part(
                &part,
                |Piece {
                     features,
                     dim,
                     measure,
                     wkb,
                 }| {
                    rows.push(OwnedPiece {
                        piece: Piece {
                            features,
                            dim,
                            measure,
                            wkb: None,
                        },
                        wkb: wkb.map(<[u8]>::to_vec),
                    });
                    Ok(())
                },
            )?;
            Ok((rows, notices))
        };
        let mut all_notices = Vec::new();
        in_order(
            helpers,
            |add| parts.into_iter().try_for_each(add),
            work,
            |(rows, notices)| {
                all_notices.extend(notices);
                rows.into_iter().try_for_each(|OwnedPiece { piece, wkb }| {
                    visit(Piece {
                        wkb: wkb.as_deref(),
                        ..piece
                    })
                })
            },
        )?;
        Ok(all_notices)
    }

    /// Builds and validates a layer from each source's items in `part`, overlays the two layers,
    /// and visits the result rows.
    fn run_part(&self, part: &Part, visit: impl FnMut(Piece) -> Result<()>) -> Result<Vec<Notice>> {
        let mut notices = Vec::new();
        let mut build = |side: usize| {
            let mut collector = SourceCollector::new(self.names[side]);
            part[side]
                .iter()
                .try_for_each(|payload| collector.add(payload))?;
            let options = AssemblyOptions {
                flatten: self.flatten,
                ..AssemblyOptions::default()
            };
            collector
                .finish()
                .build_with_policy(options, self.policy, &mut notices)
        };
        let mut a = build(0)?;
        let mut b = build(1)?;
        common_space(&mut a, &mut b)?;
        let mut flat = |layer: Layer| {
            validate(layer, self.policy)
                .inspect(|validated| notices.extend(validated.notices()))
                .map(|validated| validated.flat())
        };
        let a = flat(a)?;
        let b = flat(b)?;
        let space = Space {
            metric: self.metric,
            ..Space::of_cells(&[&a, &b], self.srid)
        };
        notices.extend(pieces(
            [&a, &b],
            space,
            self.driver,
            self.mode,
            self.with_wkb,
            visit,
        )?);
        Ok(notices)
    }
}

/// Returns the key and the XY box of an item, or `None` if the item is not a readable, non-empty
/// geometry.
fn key_and_extent(payload: &[u8]) -> Option<(Option<Box<str>>, Extent)> {
    poll();
    let Content::Geometry(feature, encoded) = Content::of(payload)? else {
        return None;
    };
    let extent = match SimpleWkb::read(encoded) {
        Some(lone) => lone.extent()?,
        None => Extent::around(
            read_geometry(encoded)
                .ok()?
                .coords()
                .map(|coord| &coord[..]),
        )?,
    };
    Some((feature.key, extent))
}

/// Splits a batch into parts. Returns `None` if the batch is small, if it has items that are not
/// geometry, or if large items would have to be built for too many parts.
fn split_into_parts<'a>(whole: &Part<'a>, driver: usize) -> Option<Vec<Part<'a>>> {
    let driver_items = &whole[driver];
    let others = &whole[1 - driver];
    let count =
        Some((driver_items.len() / ITEMS_PER_PART).min(MAX_PARTS)).filter(|&count| count > 1)?;
    let located: Vec<_> = driver_items
        .iter()
        .map(|payload| key_and_extent(payload))
        .collect::<Option<_>>()?;
    let extents: Vec<Extent> = others
        .iter()
        .map(|payload| Some(key_and_extent(payload)?.1))
        .collect::<Option<_>>()?;
    let mut parts = Vec::new();
    for items in partition_items(&located, count)
        .iter()
        .filter(|items| !items.is_empty())
    {
        let window = items
            .iter()
            .map(|&item| located[item as usize].1)
            .fold(Extent::EMPTY, Extent::union);
        let near = others
            .iter()
            .zip(&extents)
            .filter(|(_, extent)| extent.touches(&window))
            .map(|other| *other.0);
        let mut part = [
            items
                .iter()
                .map(|&item| driver_items[item as usize])
                .collect(),
            near.collect(),
        ];
        part.rotate_left(driver);
        parts.push(part);
    }
    let bytes = |part: &Part| {
        part.iter()
            .flatten()
            .map(|payload| payload.len())
            .sum::<usize>()
    };
    (2 * parts.iter().map(bytes).sum::<usize>() < 3 * bytes(whole)).then_some(parts)
}

/// Returns the indices of the items in each of `count` parts. The items are sorted by their centres
/// into strips along x, and each strip is divided along y. Items with the same key stay in one
/// part.
fn partition_items(items: &[(Option<Box<str>>, Extent)], count: usize) -> Lists<u32> {
    let mut order: Vec<u32> = (0..items.len() as u32).collect();
    let centre = |item: u32, axis: usize| items[item as usize].1.centre()[axis];
    sort_by(&mut order, |&x, &y| {
        centre(x, 0).total_cmp(&centre(y, 0)).then(x.cmp(&y))
    });
    for strip in order.chunks_mut(items.len().div_ceil(count) * count.isqrt()) {
        sort_by(strip, |&x, &y| {
            centre(x, 1).total_cmp(&centre(y, 1)).then(x.cmp(&y))
        });
    }
    let mut part_of_key = FxHashMap::default();
    let mut parts = vec![0; items.len()];
    for (position, &item) in order.iter().enumerate().polled() {
        let by_position = (position / items.len().div_ceil(count)) as u32;
        parts[item as usize] = items[item as usize].0.as_ref().map_or(by_position, |key| {
            *part_of_key.entry(key).or_insert(by_position)
        });
    }
    Lists::group(count, parts.iter().copied().zip(0..))
}
