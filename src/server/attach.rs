//! Records a dependency between two tables, for which SQL has no statement.

use pgrx::pg_sys::{self, ObjectAddress, Oid};
use polytope_kernel::error::{Error, Kind, Result};

use super::query::first_text;

/// Makes the server drop `book`, a job's state table, whenever `target` is dropped. The current
/// user must own both tables.
pub fn attach(book: Oid, target: Oid) -> Result<()> {
    let book_id = book.to_u32();
    let target_id = target.to_u32();
    for table in [target, book] {
        // SAFETY: locking an OID is safe even if no table has it. The lock keeps the table from
        // being dropped before the dependency is recorded.
        unsafe { pg_sys::LockRelationOid(table, pg_sys::AccessShareLock as _) };
    }
    let is_attached = first_text(&format!(
        "SELECT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid OPERATOR(pg_catalog.=) \
         {0} AND objid OPERATOR(pg_catalog.=) {book_id} AND refobjid OPERATOR(pg_catalog.=) \
         {target_id})",
        pg_sys::RelationRelationId.to_u32()
    ))?;
    if book == target || !is_own_table(book) || !is_own_table(target) {
        return Err(Error::new(
            Kind::Argument,
            "only two tables of your own can be attached",
            "Call complex_pieces_into.",
        ));
    }
    if is_attached.as_deref() == Some("f") {
        let [book, target] = [book, target].map(|table| ObjectAddress {
            classId: pg_sys::RelationRelationId,
            objectId: table,
            objectSubId: 0,
        });
        // SAFETY: both addresses are of tables that exist and are locked.
        unsafe {
            pg_sys::PreventCommandIfReadOnly(c"complex_job_attach".as_ptr());
            pg_sys::recordDependencyOn(&book, &target, pg_sys::DependencyType::DEPENDENCY_AUTO);
        }
    }
    Ok(())
}

/// Whether `table` is an ordinary table that the current user owns.
fn is_own_table(table: Oid) -> bool {
    // SAFETY: catalog lookups. The second is made only for a relation that exists.
    unsafe {
        pg_sys::get_rel_relkind(table) as u8 == pg_sys::RELKIND_RELATION && {
            #[cfg(any(feature = "pg14", feature = "pg15"))]
            let owns = pg_sys::pg_class_ownercheck(table, pg_sys::GetUserId());
            #[cfg(not(any(feature = "pg14", feature = "pg15")))]
            let owns =
                pg_sys::object_ownercheck(pg_sys::RelationRelationId, table, pg_sys::GetUserId());
            owns
        }
    }
}
