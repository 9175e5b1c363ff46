//! What is known of each relic: from its keys, its table of fluxes and the images.

use super::images::{ClusterImage, Marks};
use super::measured::{Measured, Uncertain};
use super::ridge::{Ridge, moments};
use super::settings::{ClusterSettings, RelicSettings};
use crate::base::error::{Result, require};
use crate::base::log::Log;
use crate::base::math::mean;
use crate::base::numerals::rounded;
use crate::imaging::{FluxPoint, PowerLawFit, mach_from_integrated_index};
use crate::observe::PIVOT_FREQUENCY;
use crate::observed::FluxTable;
use glam::DVec2;

/// Shapes of one `region` with a gap of less than so many kpc are pieces of one relic.
const WIDEST_GAP: f64 = 500.0;
/// Relics whose middles are closer than so many kpc, or than their mean length, lie on one front.
const NEAREST_FRONTS: f64 = 600.0;
/// A table's rows scatter about any power law by this share.
const TABLE_SCATTER: f64 = 0.05;
/// A region's flux is not that of its relic if more than this share of it is blank.
const MOST_BLANK: f64 = 0.1;
/// Fluxes give an index if their frequencies span this factor.
const LEAST_SPAN: f64 = 1.5;

pub(in crate::fit) struct KnownRelic {
    pub name: String,
    /// Relics with the same 0 or 1 lie on the same front. The fit finds out which that is.
    pub(super) group: usize,
    pub ridge: Option<Ridge>,
    /// If not, its ridge is only the place of its region, and its flux says nothing.
    pub(super) is_detected: bool,
    /// In the first image, in rising order.
    pub(super) pixels: Vec<usize>,
    /// The first image's, or else its table's at 1.4 GHz.
    pub(super) flux: Option<FluxPoint>,
    /// Of all the images, and of its table.
    pub(super) spectrum: Vec<FluxPoint>,
    pub(super) index: Option<Uncertain>,
    pub(super) xray_mach: Option<Uncertain>,
    pub(super) radio_mach: Option<Uncertain>,
}

/// One relic's shapes, as indices into the images' regions.
struct Marked {
    owner: usize,
    shapes: Vec<usize>,
}

impl Marked {
    fn pixels(&self, image: &ClusterImage) -> Vec<usize> {
        let regions = self.shapes.iter().filter_map(|shape| image.region_set.regions.get(*shape));
        let mut pixels: Vec<usize> = regions.flat_map(|region| region.pixels_with_data(&image.real.image)).collect();
        pixels.sort_unstable();
        pixels.dedup();
        pixels
    }

    fn blank_share(&self, image: &ClusterImage) -> f64 {
        let regions = self.shapes.iter().filter_map(|shape| image.region_set.regions.get(*shape));
        mean(regions.flat_map(|region| region.pixels()).map(|pixel| f64::from(image.real.image.values[pixel].is_nan())))
    }

    fn touches(&self, other: &Self, image: &ClusterImage) -> bool {
        let some_places = |marked: &Self| {
            let pixels = marked.pixels(image);
            image.placed(&Vec::from_iter(pixels.iter().copied().step_by(pixels.len() / 300 + 1)))
        };
        let others = some_places(other);
        some_places(self).iter().any(|own| others.iter().any(|other| own.0.distance(other.0) < WIDEST_GAP))
    }

    /// Of each `[[relic]]` that has a region, in their order.
    fn all(marks: &Marks, image: &ClusterImage, log: &Log) -> Result<Vec<Self>> {
        let mut all: Vec<Self> = Vec::new();
        for (shape, region) in image.region_set.regions.iter().enumerate() {
            let mut new = Self { owner: marks.owners[region.entry], shapes: vec![shape] };
            if new.pixels(image).is_empty() {
                log.warn(format!("a shape of `relic[{}].region` has no pixel with data, and is left out", new.owner));
                continue;
            }
            let joined: Vec<Self> =
                all.extract_if(.., |old| old.owner == new.owner && old.touches(&new, image)).collect();
            new.shapes.splice(0..0, joined.into_iter().flat_map(|old| old.shapes));
            all.push(new);
        }
        all.sort_by_key(|marked| marked.shapes[0]);
        for owner in &marks.owners {
            let problem =
                format!("holds no pixel of {} that has data; check its coordinates and its size", image.real.label);
            require(all.iter().any(|marked| marked.owner == *owner), &format!("relic[{owner}].region"), problem)?;
        }
        let pixels: Vec<Vec<usize>> = all.iter().map(|marked| marked.pixels(image)).collect();
        for (later, earlier) in (0..all.len()).flat_map(|later| (0..later).map(move |earlier| (later, earlier))) {
            let shared = pixels[later].iter().filter(|pixel| pixels[earlier].binary_search(pixel).is_ok()).count();
            let problem = format!(
                "is mostly that of `relic[{}]` too, and would count twice; give each relic its own",
                all[earlier].owner
            );
            require(
                2 * shared < pixels[later].len().min(pixels[earlier].len()),
                &format!("relic[{}].region", all[later].owner),
                problem,
            )?;
        }
        Ok(all)
    }
}

impl KnownRelic {
    /// Also takes the compact sources out of the `images`.
    pub(super) fn all(
        cluster: &ClusterSettings,
        marks: Option<&Marks>,
        images: &mut [ClusterImage],
        log: &Log,
    ) -> Result<Vec<Self>> {
        let marked = marks.map(|marks| Marked::all(marks, &images[0], log)).transpose()?.unwrap_or_default();
        for image in images.iter_mut() {
            image.take_out_sources(&Vec::from_iter(marked.iter().map(|marked| marked.pixels(image))))?;
        }
        let unmarked = [(); 2].map(|()| RelicSettings::default());
        let settings = if cluster.relics().is_empty() { &unmarked[..marked.len().min(2)] } else { cluster.relics() };
        let (mut relics, mut fronts) = (Vec::new(), Vec::new());
        for (owner, keys) in settings.iter().enumerate() {
            let within = format!("relic[{owner}]");
            require(
                keys.region.is_empty() || marks.is_some(),
                &format!("{within}.region"),
                "needs an [[image]]; add one, or remove this key",
            )?;
            let own = marked.iter().filter(|marked| marked.owner == owner);
            let mut pieces: Vec<Self> =
                own.map(|marked| Self::seen(marked, images, cluster.calibration_error, log)).collect();
            if pieces.is_empty() {
                pieces.push(Self::unseen());
            }
            let count = pieces.len();
            for (number, piece) in (1..).zip(&mut pieces) {
                let label = Some(piece.name.clone()).filter(|label| !label.is_empty());
                let name = keys.name.clone().map(|name| if count > 1 { format!("{name} {number}") } else { name });
                piece.name = name.or(label).unwrap_or_else(|| (relics.len() + number).to_string());
            }
            let flux = |relic: &Self| relic.flux.map_or(0.0, |point| point.flux);
            let brightest = (0..count).max_by(|a, b| flux(&pieces[*a]).total_cmp(&flux(&pieces[*b]))).unwrap_or(0);
            let has_values = keys.fluxes.is_some()
                || [&keys.index, &keys.xray_mach, &keys.radio_mach].iter().any(|key| key.is_some());
            if count > 1 && has_values {
                log.warn(format!("`{within}.region` holds {count} separate relics, and its values go to the brightest, {}; give each a [[relic]] of its own", pieces[brightest].name));
            }
            pieces[brightest].take(keys, log).map_err(|error| error.within(&within))?;
            fronts.extend(vec![keys.front.map(|front| front.0 - 1); count]);
            relics.extend(pieces);
        }
        relics.iter_mut().for_each(|relic| relic.complete(images.first(), log));
        group(&mut relics, &fronts)?;
        Ok(relics)
    }

    fn unseen() -> Self {
        let (pixels, spectrum) = Default::default();
        Self {
            name: String::new(),
            group: 0,
            ridge: None,
            is_detected: true,
            pixels,
            flux: None,
            spectrum,
            index: None,
            xray_mach: None,
            radio_mach: None,
        }
    }

    fn seen(marked: &Marked, images: &[ClusterImage], calibration_error: f64, log: &Log) -> Self {
        let first = &images[0];
        let pixels = marked.pixels(first);
        let in_image = |image: &ClusterImage| {
            if marked.blank_share(image) > MOST_BLANK {
                let effect = if std::ptr::eq(image, first) {
                    "its flux, its place and its direction are those of the rest alone"
                } else {
                    "that image's flux is not used"
                };
                log.warn(format!(
                    "{:.0}% of `relic[{}].region` is blank in {}, so {effect}",
                    100.0 * marked.blank_share(image),
                    marked.owner,
                    image.real.label
                ));
                return None;
            }
            let FluxPoint { frequency, flux, error } =
                Some(marked.pixels(image)).filter(|pixels| !pixels.is_empty()).map(|pixels| image.flux(&pixels))?;
            (flux > 2.0 * error).then(|| FluxPoint { frequency, flux, error: error.hypot(calibration_error * flux) })
        };
        Self {
            name: first.region_set.regions[marked.shapes[0]].name.clone().unwrap_or_default(),
            ridge: Ridge::measure(
                &first.placed(&first.without_noise_peaks(&pixels)),
                first.real.noise.over(pixels.iter().copied()),
                first.beam(),
            ),
            flux: Some(first.flux(&pixels)),
            spectrum: images.iter().filter_map(in_image).collect(),
            pixels,
            ..Self::unseen()
        }
    }

    fn take(&mut self, keys: &RelicSettings, log: &Log) -> Result<()> {
        let within = |key: &str, measured: &Option<Measured<f64>>, [low, high]: [f64; 2], remark: &str| {
            let Some(measured) = measured else { return Ok(None) };
            let uncertain = measured.in_units(key, |number| number)?;
            let problem = format!("is {}, but must be from {low} to {high}{remark}", uncertain.value);
            require((low..=high).contains(&uncertain.value), key, problem).map(|()| Some(uncertain))
        };
        self.index = within("index", &keys.index, [-4.0, -0.3], "; with S ∝ ν^α, a relic's is negative")?;
        self.xray_mach = within("xray_mach", &keys.xray_mach, [1.0, 20.0], "")?;
        self.radio_mach = within("radio_mach", &keys.radio_mach, [1.0, 20.0], "")?;
        if let (Some(index), Some(_)) = (self.index, self.radio_mach) {
            let implied = mach_from_integrated_index(index.value)
                .map_or("no".into(), |mach| format!("{} as its", rounded(mach, 2)));
            log.warn(format!("the `index` of the relic {} implies {implied} Mach number, but only its `radio_mach` counts as evidence; the index sets the model's spectrum", self.name));
        }
        require(
            keys.fluxes.is_some() || keys.table.is_empty(),
            "fluxes",
            "is needed along with `table_columns` or `table_rows`",
        )?;
        let Some(path) = &keys.fluxes else { return Ok(()) };
        let table = FluxTable::load(path, &keys.table)?;
        log.warn_all(&table.warnings);
        let rows = table.measurements.iter().filter(|row| row.flux > 0.0).filter_map(|row| {
            let error = row.error?.mean().hypot(TABLE_SCATTER * row.flux);
            Some(FluxPoint { frequency: row.frequency, flux: row.flux, error })
        });
        let rows: Vec<FluxPoint> = rows.collect();
        require(!rows.is_empty(), "fluxes", "has only upper limits, and a fit needs a flux")?;
        let distance =
            |point: &&FluxPoint| (point.frequency / self.flux.map_or(PIVOT_FREQUENCY, |own| own.frequency)).ln().abs();
        let nearest = *rows.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&rows[0]);
        if let Some(own) = self.flux.filter(|_| distance(&&nearest) < 0.3) {
            let listed = nearest.flux * nearest.frequency / own.frequency;
            if (listed - own.flux).abs() > 3.0 * nearest.error.hypot(own.error).hypot(0.1 * listed) {
                let [listed, own] = [listed, own.flux].map(|flux| rounded(1e3 * flux, 3));
                log.warn(format!("the relic {} has {own} mJy in the first image, but its table gives about {listed} there; the model takes the image's", self.name));
            }
        }
        self.flux = self.flux.or(Some(nearest));
        self.spectrum.extend(rows);
        Ok(())
    }

    /// Fills in what follows from the rest.
    fn complete(&mut self, image: Option<&ClusterImage>, log: &Log) {
        let (lowest, highest) = crate::imaging::span(self.spectrum.iter().map(|point| point.frequency));
        let fitted = PowerLawFit::of(self.spectrum.iter().copied()).filter(|_| highest > LEAST_SPAN * lowest);
        self.index = self.index.or(fitted.map(|fit| Uncertain::new(fit.index, fit.error)));
        let Some(image) = image.filter(|_| !self.pixels.is_empty()) else { return };
        if self.ridge.is_none() {
            log.warn(format!(
                "the relic {} does not stand out of the noise of {}, once compact sources are taken out; the fit uses only the place of its region",
                self.name, image.real.label
            ));
            self.is_detected = false;
            self.ridge = Some(Ridge::anywhere_in(&image.placed(&self.pixels)));
        }
        // What the noise could hide still has to be made by the model.
        self.flux = self.flux.map(|point| FluxPoint { flux: point.flux.max(point.error), ..point });
    }
}

/// Puts each relic on one of two fronts: as its key says, or else by its place, or else in turn.
fn group(relics: &mut [KnownRelic], given: &[Option<usize>]) -> Result<()> {
    let placed: Vec<(usize, Ridge)> =
        relics.iter().enumerate().filter_map(|(index, relic)| Some((index, relic.ridge?))).collect();
    let gap = |pair: &[&(usize, Ridge); 2]| pair[0].1.middle().distance(pair[1].1.middle());
    let pairs = placed.iter().flat_map(|first| placed.iter().map(move |second| [first, second]));
    let farthest = pairs.filter(|pair| pair[0].0 < pair[1].0).max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let ends = farthest.filter(|pair| gap(pair) > NEAREST_FRONTS.max(0.5 * (pair[0].1.length + pair[1].1.length)));
    let by_place = |ridge: Ridge| {
        let distances = ends.map(|ends| ends.map(|end| end.1.middle().distance(ridge.middle())));
        distances.map_or(0, |[first, second]| usize::from(second < first))
    };
    // The user's numbers may count from the other end.
    let swap = placed.iter().find_map(|(index, ridge)| Some(given[*index]? ^ by_place(*ridge))).unwrap_or(0);
    let mut next = placed.first().map_or(0, |(index, ridge)| 1 - given[*index].unwrap_or(by_place(*ridge) ^ swap));
    for (index, relic) in relics.iter_mut().enumerate() {
        relic.group = given[index].or(relic.ridge.map(|ridge| by_place(ridge) ^ swap)).unwrap_or(next);
        next = if relic.ridge.is_none() { 1 - relic.group } else { next };
    }
    let is_clear =
        relics.len() <= 2 || relics.iter().zip(given).all(|(relic, given)| relic.ridge.is_some() || given.is_some());
    require(is_clear, "relic", "has more than two relics, so those without a `region` need a `front`, 1 or 2")
}

/// The mean place of the relics on each front, as far as they have been seen.
pub(super) fn group_places(relics: &[KnownRelic]) -> [Option<DVec2>; 2] {
    [0, 1].map(|group| {
        let ridges = relics.iter().filter(|relic| relic.group == group).filter_map(|relic| relic.ridge);
        Some(moments(ridges.map(|ridge| (ridge.middle(), ridge.length))).0).filter(|place| place.is_finite())
    })
}
