//! What Python's `pickle` takes to another process.

use crate::base::error::{Error, Result};
use crate::base::keys::KeyTable;
use crate::base::units::Time;
use crate::commands::observation::Snapshot;
use crate::commands::options::Options;
use crate::observe::{Mock, ObservationSettings, PackedSource, Series, Source, When};
use serde::Serialize;
use std::sync::Arc;

/// A mock's settings as TOML, its snapshot's time, and its warnings.
pub type Recipe = (String, f64, Vec<String>);

/// A snapshot as its label and its gas; and the contents of its file, if that is temporary.
pub fn pack_snapshot(snapshot: &Snapshot) -> Result<(impl Serialize, Vec<u8>)> {
    let (source, file) = snapshot.source.pack()?;
    Ok(((&snapshot.label, source), file))
}

/// The way back.
pub fn unpack_snapshot((label, source): (String, PackedSource), file: &[u8]) -> Result<Snapshot> {
    Ok(Snapshot { source: Source::unpack(source, file)?, label })
}

/// A loaded snapshot as one that streams from its files, if it can.
pub fn unloaded(snapshot: &Snapshot) -> Option<Snapshot> {
    Some(Snapshot { source: snapshot.source.unloaded()?, label: snapshot.label.clone() })
}

/// Whether making a mock again takes this one of the snapshots that it was chosen from. Tracers pass through all.
pub fn mock_needs(mock: &Mock, snapshot: &Snapshot) -> bool {
    !mock.plan.settings.tracers.is_empty()
        || mock.source.snapshots().any(|own| Arc::ptr_eq(own, &snapshot.source.snapshot))
}

/// All that makes a mock again, but for its snapshots.
pub fn mock_recipe(mock: &Mock) -> Recipe {
    (mock.plan.settings.to_table().to_string(), mock.source.time(), mock.warnings.clone())
}

/// Makes a mock again from its recipe and the snapshots that it needs. Its warnings have been given before.
pub fn remake_mock((text, time, warnings): Recipe, snapshots: &[Snapshot], options: &Options) -> Result<Mock> {
    let unusable = || Error::Input("this mock cannot be made again; observe its snapshot".into());
    let settings = ObservationSettings::from_table(&text.parse().map_err(|_| unusable())?)?;
    let sources: Vec<Source> = snapshots.iter().map(|snapshot| snapshot.source.clone()).collect();
    let of_one =
        ObservationSettings { time: (sources.len() != 1).then(|| When::At(Time::from_cgs(time))), ..settings.clone() };
    let log = options.log().aside();
    let mut remade = None;
    options.with_threads(|| {
        Series::new(&of_one, &sources, &log)?.observe(options.ranks, &log, &mut |mock| {
            remade = Some(mock);
            Ok(())
        })
    })?;
    let mut mock = Mock { warnings, ..remade.ok_or_else(unusable)? };
    mock.plan.settings.time = settings.time;
    Ok(mock)
}
