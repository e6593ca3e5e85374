//! Whole layers of features: catalogs, tiles, pieces, dissolving, coverages, cleaning and jobs.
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
