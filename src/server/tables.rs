//! Looks up a table's indexes and size. The information comes from the server's caches, because
//! planning a query on the system catalogs takes longer than a small overlay.

use pgrx::pg_sys::{self, Oid};

use crate::runtime::encoding::decode_c;

const LOCK: pg_sys::LOCKMODE = pg_sys::AccessShareLock as pg_sys::LOCKMODE;
/// The strategy number of a spatial index's overlap operator, which finds the boxes that intersect
/// a given box.
const OVERLAP_STRATEGY: i16 = 3;

unsafe extern "C-unwind" {
    fn find_all_inheritors(
        parent: Oid,
        lock: pg_sys::LOCKMODE,
        parents: *mut *mut pg_sys::List,
    ) -> *mut pg_sys::List;
}

/// An index that is valid and not partial.
pub struct Index {
    /// The attribute numbers of the index's key columns, with 0 for an expression.
    pub columns: Vec<i16>,
    pub is_unique: bool,
    pub is_primary: bool,
    /// The name of the index's overlap operator, such as `&&`, if it is a GiST or SP-GiST index
    /// that has one.
    pub overlap_operator: Option<String>,
}

/// Copies a server list of OIDs into a vector.
///
/// # Safety
/// `list` must be null or a list of OIDs.
unsafe fn oids(list: *mut pg_sys::List) -> Vec<Oid> {
    // SAFETY: the caller guarantees that `list` is null or a list of OIDs.
    unsafe {
        let Some(list) = list.as_ref() else {
            return Vec::new();
        };
        (0..list.length as usize)
            .map(|position| (*list.elements.add(position)).oid_value)
            .collect()
    }
}

/// Returns the valid, non-partial indexes of a table. The transaction must have read the table
/// already, so that it holds a lock on it.
pub fn indexes(table: u32) -> Vec<Index> {
    // SAFETY: each relation is read while it is open. After an error the server closes them.
    unsafe {
        let relation = pg_sys::relation_open(table.into(), LOCK);
        let found = oids(pg_sys::RelationGetIndexList(relation))
            .into_iter()
            .filter_map(|oid| {
                let index = pg_sys::index_open(oid, LOCK);
                let described = describe(index);
                pg_sys::index_close(index, LOCK);
                described
            });
        let found = found.collect();
        pg_sys::relation_close(relation, LOCK);
        found
    }
}

/// Describes an index, or returns `None` if it is invalid or partial.
///
/// # Safety
/// `index` must be an open index.
unsafe fn describe(index: pg_sys::Relation) -> Option<Index> {
    // SAFETY: an open index has its row of `pg_index`, and an operator family and a type for each
    // key column.
    unsafe {
        let row = (*index).rd_index;
        if !(*row).indisvalid || !pg_sys::RelationGetIndexPredicate(index).is_null() {
            return None;
        }
        let family = *(*index).rd_opfamily;
        let kind = *(*index).rd_opcintype;
        let is_spatial =
            [pg_sys::GIST_AM_OID, pg_sys::SPGIST_AM_OID].contains(&(*(*index).rd_rel).relam);
        let name = is_spatial.then(|| {
            pg_sys::get_opname(pg_sys::get_opfamily_member(
                family,
                kind,
                kind,
                OVERLAP_STRATEGY,
            ))
        });
        let columns = (&raw const (*row).indkey.values).cast::<i16>();
        Some(Index {
            columns: std::slice::from_raw_parts(columns, (*row).indnkeyatts as usize).to_vec(),
            is_unique: (*row).indisunique,
            is_primary: (*row).indisprimary,
            overlap_operator: name
                .filter(|name| !name.is_null())
                .map(|name| decode_c(name)),
        })
    }
}

/// Returns the attribute numbers of the columns of a table's primary key.
pub fn primary_key(table: u32) -> Option<Vec<i16>> {
    indexes(table)
        .into_iter()
        .find(|index| index.is_primary)
        .map(|index| index.columns)
}

/// Returns the attribute numbers of a table's columns that are each unique and NOT NULL, in
/// ascending order.
pub fn unique_columns(table: u32) -> Vec<i16> {
    let mut columns = Vec::new();
    for index in indexes(table) {
        if let &[column] = &index.columns[..]
            && column > 0
            && index.is_unique
            && is_not_null(table, column)
        {
            columns.push(column);
        }
    }
    columns.sort_unstable();
    columns
}

fn is_not_null(table: u32, column: i16) -> bool {
    // SAFETY: the relation is read while it is open, and has this column since an index is on it.
    unsafe {
        let relation = pg_sys::relation_open(table.into(), LOCK);
        let descriptor = pgrx::PgTupleDesc::from_pg_unchecked((*relation).rd_att);
        let attribute = descriptor.get(column as usize - 1);
        let is_not_null = attribute.is_some_and(|attribute| attribute.attnotnull);
        drop(descriptor);
        pg_sys::relation_close(relation, LOCK);
        is_not_null
    }
}

/// Locks and returns a table and all its partitions and inheritance children, at any depth.
fn with_descendants(table: u32) -> Vec<Oid> {
    // SAFETY: `find_all_inheritors` returns a list of OIDs. The boundary catches server errors, as
    // pgrx does for the functions that it declares.
    unsafe {
        oids(pg_sys::ffi::pg_guard_ffi_boundary(|| {
            find_all_inheritors(table.into(), LOCK, std::ptr::null_mut())
        }))
    }
}

/// Whether a table's indexes cover all rows that a query on it returns. They cover its partitions,
/// but not its inheritance children.
pub fn indexes_cover_all_rows(table: u32) -> bool {
    is_partitioned(table.into()) || with_descendants(table).len() == 1
}

fn is_partitioned(table: Oid) -> bool {
    // SAFETY: a catalog lookup.
    unsafe { pg_sys::get_rel_relkind(table) as u8 == pg_sys::RELKIND_PARTITIONED_TABLE }
}

/// The size of a table with its partitions and inheritance children, as the planner estimates it.
#[derive(Default)]
pub struct Size {
    pub rows: f64,
    /// The number of pages, including those of TOAST tables.
    pub pages: f64,
}

/// Estimates the size of a table with its partitions and inheritance children.
pub fn size(table: u32) -> Size {
    let estimate = |relation: pg_sys::Relation| {
        let mut pages = 0;
        let mut rows = 0.0;
        let mut visible = 0.0;
        // SAFETY: the relation is open, and the widths of its columns are not asked for.
        unsafe {
            pg_sys::estimate_rel_size(
                relation,
                std::ptr::null_mut(),
                &mut pages,
                &mut rows,
                &mut visible,
            )
        };
        Size {
            rows: rows.max(0.0),
            pages: pages.into(),
        }
    };
    let mut total = Size::default();
    // A partitioned table is skipped: it has no rows of its own, but its statistics count those of
    // its partitions.
    for member in with_descendants(table)
        .into_iter()
        .filter(|&member| !is_partitioned(member))
    {
        // SAFETY: each relation is locked by `with_descendants`, and read while it is open.
        unsafe {
            let relation = pg_sys::relation_open(member, LOCK);
            let member_size = estimate(relation);
            let toast = (*(*relation).rd_rel).reltoastrelid;
            (total.rows, total.pages) = (
                total.rows + member_size.rows,
                total.pages + member_size.pages,
            );
            if toast != Oid::INVALID {
                let toast = pg_sys::relation_open(toast, LOCK);
                total.pages += f64::from(pg_sys::RelationGetNumberOfBlocksInFork(
                    toast,
                    pg_sys::ForkNumber::MAIN_FORKNUM,
                ));
                pg_sys::relation_close(toast, LOCK);
            }
            pg_sys::relation_close(relation, LOCK);
        }
    }
    total
}
