//! Looks up and writes the names of catalog objects, independently of the caller's settings.

use std::ffi::CStr;

use pgrx::pg_sys::{self, Oid};

use crate::runtime::encoding::decode_c;

/// Runs `write` with `quote_all_identifiers` off. Jobs store names and compare them later, so each
/// must have one spelling.
pub fn with_minimal_quoting<T>(write: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: only the backend's thread touches this setting.
            unsafe { pg_sys::quote_all_identifiers = self.0 };
        }
    }
    // SAFETY: only the backend's thread touches this setting.
    let _restore = Restore(unsafe { (&raw mut pg_sys::quote_all_identifiers).replace(false) });
    write()
}

/// Returns the name of a schema, or `None` if the user lacks USAGE and so cannot name its objects.
pub fn usable_schema(schema: Oid) -> Option<String> {
    let usage = pg_sys::ACL_USAGE as pg_sys::AclMode;
    // SAFETY: catalog lookups of a schema that holds an object in use.
    unsafe {
        let user = pg_sys::GetUserId();
        #[cfg(any(feature = "pg14", feature = "pg15"))]
        let access = pg_sys::pg_namespace_aclcheck(schema, user, usage);
        #[cfg(not(any(feature = "pg14", feature = "pg15")))]
        let access = pg_sys::object_aclcheck(pg_sys::NamespaceRelationId, schema, user, usage);
        (access == pg_sys::AclResult::ACLCHECK_OK)
            .then(|| decode_c(pg_sys::get_namespace_name(schema)))
    }
}

/// Finds a function in the schema of the function `sibling`. Unlike a lookup by a qualified name,
/// this needs no USAGE on that schema.
pub fn function_in_same_schema(sibling: Oid, name: &CStr, arguments: &[Oid]) -> Option<Oid> {
    // SAFETY: the cache's keys are a name, a vector of OIDs and a schema. The OID is the first
    // column of `pg_proc`.
    let found = unsafe {
        pg_sys::GetSysCacheOid(
            pg_sys::SysCacheIdentifier::PROCNAMEARGSNSP as _,
            1,
            name.as_ptr().into(),
            pg_sys::buildoidvector(arguments.as_ptr(), arguments.len() as i32).into(),
            pg_sys::get_func_namespace(sibling).into(),
            0.into(),
        )
    };
    (found != Oid::INVALID).then_some(found)
}
