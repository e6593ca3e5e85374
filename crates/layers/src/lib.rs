//! Operations on whole sources of features, as opposed to single values.
//!
//! | Module | Job |
//! | --- | --- |
//! | `catalog` | Holds the keys, boxes and rows of a source's features, unbuilt |
//! | `settings` | The arguments of a call |
//! | `tiles` | Splits the work on one or two catalogs into tiles for threads |
//! | `each_feature` | Builds the features of a catalog one at a time |
//! | `dissolve` | Unites the rows of each feature |
//! | `project` | Projects each feature onto some of the axes |
//! | `under` | Builds what lies between each feature and a base level |
//! | `pieces` | Overlays two sources feature by feature |
//! | `coverage` | Finds the contacts, gaps and overlaps within one source |
//! | `clean` | Removes the gaps and overlaps between polygons |
//! | `topology` | Computes 9-intersection matrices, and checks maps between complexes |
//! | `jobs` | Splits an overlay into batches that each fit in memory |
//!
//! Each module imports only from those listed before it.

pub mod catalog;

pub mod settings;

pub mod tiles;

pub mod each_feature;

pub mod dissolve;

pub mod project;

pub mod under;

pub mod pieces;

pub mod coverage;

pub mod clean;

pub mod topology;

pub mod jobs;
