//! Finds, from their boxes, the patches of a union that need no overlay with each other.
//!
//! A *cluster* is a set of patches that is connected through boxes that touch. Within a cluster, a
//! *class* is a set of patches whose boxes are apart, which greedy graph colouring finds. Where
//! each patch meets only a few others there are few classes, however many patches there are. So a
//! face takes part in two to four overlays, and not in one for each level of a cascade.

use polytope_cells::complex::{Complex, Embedding};
use polytope_kernel::index::{Bounds, Bvh, Entry};
use polytope_kernel::lists::{Lists, UnionFind};

/// The number of patches from which their boxes are compared.
const MIN_PATCHES: usize = 8;
/// The most pairs of boxes, for each patch, that may touch before the search is given up.
const MAX_PAIRS: usize = 64;
/// The most classes of one cluster. Patches that need more overlap deeply, and a cascade drops their
/// inner faces sooner.
const MAX_CLASSES: usize = 16;

/// The clusters and the classes of some patches.
pub struct PatchGroups {
    pub clusters: Lists<u32>,
    /// The class of each patch within its cluster. It is [`MAX_CLASSES`] for a patch that has none.
    colours: Vec<usize>,
}

impl PatchGroups {
    /// Groups many patches of full cells, which list indices into `cells`. Any other patches form
    /// one cluster without classes.
    pub fn of(complex: &Complex, cells: &[u32], patches: &Lists<u32>) -> Self {
        let are_full = cells.iter().all(|&cell| complex.dim(cell) == complex.n());
        let compared = (patches.len() >= MIN_PATCHES && are_full).then(|| {
            let space = Embedding::new(complex);
            let entry = |(index, patch): (u32, &[u32])| {
                let boxes = patch
                    .iter()
                    .map(|&member| space.bounds(cells[member as usize]));
                Entry::new(index, boxes.fold(Bounds::EMPTY, Bounds::union))
            };
            Self::of_boxes((0..).zip(patches.iter()).map(entry).collect())
        });
        compared.flatten().unwrap_or_else(|| Self {
            clusters: Lists::group(1, (0..patches.len() as u32).map(|patch| (0, patch))),
            colours: vec![MAX_CLASSES; patches.len()],
        })
    }

    /// Groups patches by their boxes, or returns `None` if too many of those touch.
    fn of_boxes(entries: Vec<Entry>) -> Option<Self> {
        let tree = Bvh::new(entries.clone());
        let mut sets = UnionFind::new(entries.len());
        let mut colours = vec![MAX_CLASSES; entries.len()];
        let mut budget = 0..MAX_PAIRS * entries.len();
        for entry in entries {
            let mut taken = 0u32;
            let is_over_budget = tree.any(&entry.bounds, |other| {
                sets.join(entry.item, other);
                taken |= 1 << colours[other as usize];
                budget.next().is_none()
            });
            (!is_over_budget).then_some(())?;
            colours[entry.item as usize] = MAX_CLASSES.min(taken.trailing_ones() as usize);
        }
        Some(Self {
            clusters: sets.into_lists(),
            colours,
        })
    }

    /// Returns the classes of a cluster, or `None` unless they are few and halve the number of
    /// overlays.
    pub fn classes(&self, cluster: &[u32]) -> Option<Lists<u32>> {
        let coloured = cluster
            .iter()
            .map(|&patch| (self.colours[patch as usize] as u32, patch));
        let count = 1 + coloured.clone().map(|(colour, _)| colour).max()? as usize;
        (count <= MAX_CLASSES && 2 * count <= cluster.len()).then(|| Lists::group(count, coloured))
    }
}
