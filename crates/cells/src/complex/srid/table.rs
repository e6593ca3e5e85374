//! Reads the table of known SRIDs that is compiled into the library.
//!
//! Functions on values are immutable, so they cannot consult PostGIS's `spatial_ref_sys`: it may be
//! missing, unreadable, or not yet restored. `table.txt` explains its own format.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::{Coordinates, Ellipsoid};

pub static TABLE: LazyLock<Table> = LazyLock::new(|| {
    Table::parse(include_str!("table.txt")).expect("the generated table is well-formed")
});

#[derive(Default)]
pub struct Table {
    /// The runs of consecutive SRIDs that have the same coordinates. The key is a run's last SRID,
    /// and the value starts with its first.
    runs: BTreeMap<i32, (i32, Coordinates)>,
    /// The horizontal part of each compound system.
    horizontal_parts: BTreeMap<i32, i32>,
}

impl Table {
    fn parse(text: &str) -> Option<Self> {
        let mut table = Self::default();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            let (head, items) = line.split_once(": ")?;
            let coordinates = parse_coordinates(head);
            for item in items.split(' ') {
                let (first, second) = item.split_once(['-', '=']).unwrap_or((item, item));
                let (first, second) = (first.parse().ok()?, second.parse().ok()?);
                if head == "compound" {
                    table.horizontal_parts.insert(first, second);
                } else {
                    table.runs.insert(second, (first, coordinates?));
                }
            }
        }
        Some(table)
    }

    pub fn coordinates(&self, srid: i32) -> Option<Coordinates> {
        let (_, &(first, coordinates)) = self.runs.range(srid..).next()?;
        (first <= srid).then_some(coordinates)
    }

    pub fn horizontal_part(&self, srid: i32) -> Option<i32> {
        self.horizontal_parts.get(&srid).copied()
    }
}

/// Parses the head of a line that lists SRIDs: `other`, or `degrees` and an ellipsoid.
fn parse_coordinates(head: &str) -> Option<Coordinates> {
    if head == "other" {
        return Some(Coordinates::Other);
    }
    let (radius, inverse) = head.strip_prefix("degrees ")?.split_once(' ')?;
    Some(Coordinates::Degrees(Ellipsoid::new(
        radius.parse().ok()?,
        inverse.parse().ok()?,
    )))
}
