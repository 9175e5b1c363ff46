//! A cluster's file as the data of a fit to the user's own runs.

use super::known::Known;
use super::placed::PlacedMerger;
use super::settings::ClusterFile;
use super::simulated::CoreTrack;
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::text::read_text;
use crate::base::units::{ARCSEC, SOLAR_MASS};
use crate::fit::data::MergerTrack;
use crate::fit::runs::FittedRun;
use crate::fit::settings::FitSettings;
use crate::observed::ImageFile;
use crate::setup::SetupSettings;
use glam::{DVec2, DVec3};

impl Known {
    /// Also gives the `settings` the file's redshift, regions and first table.
    pub(in crate::fit) fn for_runs(file: &ClusterFile, settings: &mut FitSettings, log: &Log) -> Result<Self> {
        log.warn_all(&file.warning);
        let known = Self::new(&file.settings, log).map_err(|error| file.locate(error))?;
        let redshift = file.settings.redshift;
        require(
            settings.redshift.is_none_or(|own| own == redshift),
            "redshift",
            "differs from that in the cluster's file; remove it",
        )?;
        settings.redshift = Some(redshift);
        if file.settings.simulate.is_some() {
            log.warn("`simulate` has no effect on a fit to runs of your own");
        }
        if file.settings.density_scatter.is_some() {
            log.warn("`density_scatter` in the cluster's file has no effect on a fit to runs of your own; bound it with the flag");
        }
        if let Some(first) =
            file.settings.relics().first().filter(|first| first.fluxes.is_some() && !first.region.is_empty())
        {
            require(settings.fluxes.is_none(), "fluxes", "is in the cluster's file too; keep one")?;
            (settings.fluxes, settings.table) = (first.fluxes.clone(), first.table.clone());
        }
        let marked = file.settings.relics().iter().flat_map(|relic| relic.region.iter().cloned());
        let found = known.reader.iter().flat_map(|reader| reader.marks.found.clone());
        settings.regions.0.splice(0..0, marked.chain(found).chain(known.source_exclusions()));
        Ok(known)
    }

    /// A circle around each compact source within a relic.
    fn source_exclusions(&self) -> Vec<String> {
        let Some(image) = self.images.first() else { return Vec::new() };
        let inside = image
            .sources
            .iter()
            .filter(|source| self.relics.iter().any(|relic| relic.pixels.binary_search(&source.pixel).is_ok()));
        let circle = |place: DVec2| {
            let [ra, dec] = image.plane.angles(image.place(place)).to_array();
            format!("fk5; -circle({:.6},{dec:.6},{:.3}\")", ra.rem_euclid(360.0), image.real.beam.major / ARCSEC)
        };
        inside.map(|source| circle(source.place)).collect()
    }

    pub(in crate::fit) fn image_files(&self, log: &Log) -> Result<Vec<ImageFile>> {
        self.reader.as_ref().map_or(Ok(Vec::new()), |reader| reader.open_all(log))
    }

    /// Whether the first relic that has a place lies nearer to the direction of its own front's nose than of the other's.
    pub(in crate::fit) fn has_relics_ahead(&self, merger: &PlacedMerger) -> bool {
        self.relics.iter().find_map(|relic| Some((merger.side_of(relic), relic.ridge?))).is_none_or(|(side, ridge)| {
            (merger.towards_nose(side) - merger.towards_nose(1 - side)).dot(ridge.middle() - merger.centre) >= 0.0
        })
    }
}

impl MergerTrack {
    /// The `run`'s merger lies around this `centre`.
    pub(in crate::fit) fn of(run: &FittedRun, centre: DVec3, log: &Log) -> Result<Self> {
        let refusal = || {
            Error::in_file(
                &run.folder,
                "is no finished `merger`, and so has no masses and cores to set beside the cluster's; leave out --cluster",
            )
        };
        let SetupSettings::Merger(merger) = &run.settings.setup else { return Err(refusal()) };
        let masses = merger.masses()?.map(|mass| mass / SOLAR_MASS);
        let cores = read_text(&run.folder.join("orbit.ecsv"))
            .ok()
            .and_then(|(text, _)| core_track(&text))
            .ok_or_else(refusal)?;
        let stages =
            run.sources.iter().map(|source| cores.stage(source, masses, centre, log)).collect::<Result<_>>()?;
        Ok(Self { masses, stages })
    }
}

/// From the `text` of a run's `orbit.ecsv`.
fn core_track(text: &str) -> Option<CoreTrack> {
    let mut rows =
        text.lines().filter(|line| !line.starts_with('#')).map(|line| Vec::from_iter(line.split_whitespace()));
    let names = rows.next()?;
    let number = |row: &[&str], name: &str| row.get(names.iter().position(|own| *own == name)?)?.parse::<f64>().ok();
    let epoch = |row: Vec<&str>| {
        Some((number(&row, "time")?, DVec2::new(number(&row, "offset_x")?, number(&row, "offset_y")?)))
    };
    let (times, offsets): (Vec<f64>, Vec<DVec2>) = rows.map(epoch).collect::<Option<_>>()?;
    (!times.is_empty()).then_some(CoreTrack { times, offsets })
}
