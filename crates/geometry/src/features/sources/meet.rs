//! Finds the space in which the sources of a call meet, and how each source gets there.

use polytope_cells::assemble::{dropped_z, missing_z_among_solids, straightened_arcs};
use polytope_cells::complex::{Feature, check_same_dimension, srid_of_sources};
use polytope_kernel::error::{Error, Kind, Result, excerpt};
use polytope_kernel::notice::Notice;

use super::arguments::{Plan, SpaceArguments};
use super::placement::Placement;
use super::survey::{AxesRange, Survey, quoted_names};
use super::z_rule::ZRule;
use crate::space::{Space, SpaceAxes};

/// Returns the space in which one or two sources meet, and the placement of each in that space.
/// Fails if the sources are incompatible. Appends notices on how their rows are interpreted.
pub fn meet_sources(
    sources: &[&Survey],
    arguments: SpaceArguments,
    notices: &mut Vec<Notice>,
) -> Result<(Space, Vec<Placement>)> {
    let plan = arguments.plan;
    let rule = ZRule::of(sources, plan)?;
    let source_axes: Vec<_> = sources
        .iter()
        .map(|source| effective_axes(source, rule.drops_z(source)))
        .collect::<Result<_>>()?;
    if !sources.iter().any(|source| source.has_values) && !rule.makes_columns(sources, plan) {
        check_no_axis_is_missing(sources, &source_axes)?;
    }
    let space = with_metric(common_space(sources, &source_axes)?, sources, arguments)?;

    let all = space.axes;
    if rule.is_2d_call && ![0, 2].contains(&all.space) {
        let message = format!(
            "plan needs 2 or 3 dimensions, but {} has {}",
            quoted_names(sources),
            all.space
        );
        let hint = "Leave it out, or remove an axis with complex_slice or polytope_slice.";
        return Err(Error::new(Kind::Argument, message, hint));
    }
    let least_axes = source_axes.iter().flatten().map(|own| own.least);
    let common = least_axes.fold(all, SpaceAxes::common);
    check_bounded(sources, &source_axes, common, all)?;

    let loses_z = |source: &Survey| rule.drops_z(source) && source.has_z();
    let restores_z = loses_z(sources[0]) && all == SpaceAxes::of_space(2);
    let mut placements = Vec::new();
    for (index, (source, own)) in sources.iter().zip(source_axes).enumerate() {
        notices.extend(notices_on_rows(source, space));
        if loses_z(source) && plan != Plan::SetZAside {
            let has_pieces = restores_z && index == 0 && sources.len() == 2;
            notices.push(dropped_z_notice(source, sources, has_pieces));
        }
        placements.push(Placement {
            own: own.map_or(all, |own| own.least),
            common,
            drops_z: rule.drops_z(source),
            restores_z,
            ..Placement::unchanged(all)
        });
    }
    Ok((space, placements))
}

/// Returns the meet of the spaces of all sources, whose rows have the axes `source_axes`.
fn common_space(sources: &[&Survey], source_axes: &[Option<AxesRange>]) -> Result<Space> {
    if let [a, b] = sources {
        srid_of_sources([&a.name, &b.name], [a.srid(), b.srid()])?;
    }
    let mut space = Space::default();
    for (source, axes) in sources.iter().zip(source_axes) {
        let own = Space {
            may_hide_time: !source.is_geometry,
            ..Space::new(
                axes.map(|axes| axes.most).unwrap_or_default(),
                source.srid(),
            )
        };
        space = space
            .meet(own)
            .map_err(|error| error.within(quoted_names(sources)))?;
    }
    Ok(space)
}

/// Returns `space` with the metric that the arguments ask for. A geography is in degrees even if
/// its SRID is unknown.
fn with_metric(space: Space, sources: &[&Survey], arguments: SpaceArguments) -> Result<Space> {
    let is_geography = sources.iter().any(|source| source.is_geography);
    let coordinates = match space.srid {
        Some(srid) if arguments.ellipsoid != Some(false) => (arguments.coordinates_of)(srid)?,
        _ => None,
    };
    space.with_ellipsoid(
        arguments.ellipsoid.or(is_geography.then_some(true)),
        coordinates,
    )
}

/// Returns the axes of a source's rows, without Z if `drops_z` is set, or `None` if the source has
/// no rows. Fails if the source mixes 2D and 3D geometry and keeps its Z.
fn effective_axes(source: &Survey, drops_z: bool) -> Result<Option<AxesRange>> {
    if let Some(feature) = source
        .first_2d_feature
        .as_ref()
        .filter(|_| source.dims == Some([2, 3]) && !drops_z)
    {
        return Err(missing_z_among_solids(feature).error(&source.name));
    }
    let of_rows = source
        .dims
        .map(|[_, most]| SpaceAxes::of_space(most).into());
    let drop_z = |own: SpaceAxes| {
        if drops_z && own.space == 3 {
            SpaceAxes { space: 2, ..own }
        } else {
            own
        }
    };
    Ok(source.value_axes.or(of_rows).map(|own| AxesRange {
        least: drop_z(own.least),
        most: drop_z(own.most),
    }))
}

/// Fails unless all rows of all sources have the same number of axes.
fn check_no_axis_is_missing(sources: &[&Survey], source_axes: &[Option<AxesRange>]) -> Result<()> {
    let mut dimensions = Vec::new();
    for (source, axes) in sources.iter().zip(source_axes) {
        let ends = axes.iter().flat_map(|axes| [axes.least, axes.most]);
        dimensions.extend(ends.map(|axes| (&source.name[..], axes.n())));
    }
    for &[(name, n), (other_name, other_n)] in dimensions.array_windows() {
        check_same_dimension([name, other_name], [n, other_n])
            .map_err(|error| add_plan_hint(error, [n, other_n]))?;
    }
    Ok(())
}

/// Adds a hint about `plan => true` to a dimension mismatch between 2D and 3D.
fn add_plan_hint(mut error: Error, dims: [usize; 2]) -> Error {
    if matches!(dims, [2, 3] | [3, 2]) {
        error
            .hint
            .push_str(" complex_pieces overlays them on the map with plan => true, and in 3D with plan => false.");
    }
    error
}

/// Checks that in every pair of features at least one of the two has each axis of the result.
/// Otherwise their intersection would be unbounded.
fn check_bounded(
    sources: &[&Survey],
    source_axes: &[Option<AxesRange>],
    common: SpaceAxes,
    all: SpaceAxes,
) -> Result<()> {
    // If a source is empty, there are no pairs.
    if source_axes.contains(&None) {
        return Ok(());
    }
    let mut bounded = common;
    for own in source_axes.iter().flatten() {
        bounded = bounded.join(own.least)?;
    }
    if bounded == all {
        return Ok(());
    }
    let mixed = source_axes
        .iter()
        .position(|own| own.is_some_and(|own| own.least != own.most));
    let name = mixed.map_or("", |place| &sources[place].name);
    let mut error = bounded.unbounded_error(all, &format!("a row of \"{}\"", excerpt(name)));
    error.hint += " Or select the rows of one kind, or take all on the map with plan => true.";
    Err(error)
}

/// Returns the notices on the arcs, the long edges and the axes of the rows of one source.
fn notices_on_rows(source: &Survey, space: Space) -> Vec<Notice> {
    let mut notices = Vec::from_iter(source.has_arcs.then(|| straightened_arcs(&source.name)));
    if let Some(first) = &source.first_long_edge
        && space.metric.is_globe()
    {
        notices.push(long_edge_warning(source, first));
    }
    if space.axes.has_time && !source.is_geometry && source.dims.is_some_and(|dims| dims[0] > 2) {
        notices.push(Notice {
            warning: false,
            message: format!(
                "all axes of the cell rows of \"{}\" are taken for space",
                excerpt(&source.name)
            ),
            detail: "Only values can have time. polytope_track and polytope_during make them."
                .into(),
        });
    }
    notices
}

/// Returns the warning that the feature `first` has an edge that spans more than 180 degrees.
fn long_edge_warning(source: &Survey, first: &Feature) -> Notice {
    Notice {
        warning: true,
        message: format!(
            "an edge of {} spans more than 180 degrees; ::geography takes the short way",
            first.place(&source.name)
        ),
        detail: "The edges of geometry are straight on the map, so this one runs the long way \
                 round the globe."
            .into(),
    }
}

/// Returns the notice that one of a call's `sources` loses its Z. `has_pieces` says whether the
/// call returns pieces whose geometry gets the Z back.
fn dropped_z_notice(source: &Survey, sources: &[&Survey], has_pieces: bool) -> Notice {
    let mut notice = dropped_z(&source.name);
    if source.dims == Some([2, 3]) {
        notice.detail = "Some of its rows have none.".into();
    } else if !sources.iter().any(|source| source.counts_as_2d()) {
        notice.detail =
            "One source is polygons whose Z is 0 throughout, so it is taken for a map.".into();
    }
    if has_pieces {
        notice
            .detail
            .push_str(" The geometry of the pieces, if you ask for it, gets them back.");
    }
    notice
}
