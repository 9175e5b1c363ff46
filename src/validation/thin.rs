//! Sharp fronts: the width, the place and the polarisation of relics that are far thinner than the kernels.

use super::trial::{Trial, TrialSnapshot, TubeTrial};
use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::math::mean;
use crate::base::units::{Frequency, KPC, Length};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::imaging::{Image, Profile, Strip};
use crate::observe::{Fronts, Mock};
use glam::DVec2;

/// 144 MHz and 1.4 GHz in the rest frame of z = 0.1921.
const OBSERVED_MEGAHERTZ: [f64; 2] = [120.7952353, 1174.398121];
pub(super) const BANDS: [&str; 2] = ["144 MHz", "1.4 GHz"];

/// Behind the exact shock of `plane_shock`, in kpc: each band's full width at half maximum, and its mean depth within
/// the first `PLANE_DEPTH`. See `tests/reference/plane_relic.py`.
const PLANE_WIDTHS: [f64; 2] = [152.95, 48.78];
const PLANE_MEAN_DEPTHS: [f64; 2] = [118.17, 39.60];
const PLANE_DEPTH: f64 = 400.0;
const PLANE_INDEX: f64 = -0.5995;

/// Of the ring of Sedov's blast, in annuli of 10 kpc: the radius at which each band is brightest, and its full width.
/// See `tests/reference/blast_relic.py`.
const RING_RADII: [f64; 2] = [1445.0, 1485.0];
const RING_WIDTHS: [f64; 2] = [294.6, 66.7];
const ANNULUS: f64 = 10.0;

pub(super) fn thin_relic(coverage: Coverage) -> Result<Outcome> {
    let (plane, polarised) = rayon::join(plane, polarisation);
    let [(plane_checks, profiles), (polarised_checks, fractions)] = [plane?, polarised?];
    let particles = coverage.pick(30_000, 6_000);
    let overrides: [(&str, &dyn ToString); 3] = [
        ("setup.gas_particles", &particles),
        ("setup.dark_matter_particles", &particles),
        ("simulation.softening", &coverage.pick("25 kpc", "70 kpc")),
    ];
    let north = Observation::new().center([-3.0, 0.0, 0.0].map(Length::mpc)).width(Length::mpc(5.0));
    let stored = Trial::run("sausage", &overrides)?.store()?;
    // The wide kernels of the quick run reach over the view's edge.
    let merger = against_smooth("the northern relic of sausage", &stored, &north, coverage.pick(0.01, 0.05))?;
    let checks = plane_checks.into_iter().chain(polarised_checks).chain([merger]).collect();
    Ok(Outcome { checks, figure: Figure::new(2, [profiles, fractions]) })
}

fn against_smooth(what: &str, stored: &TrialSnapshot, view: &Observation, tolerance: f64) -> Result<Check> {
    let observe = |fronts: Fronts| stored.observe(view.clone().fronts(fronts).pixels(64));
    let [sharp, smooth] = [observe(Fronts::Sharp)?, observe(Fronts::Smooth)?].map(|mock| mock.sky.intensity);
    let errors = sharp.iter().zip(&smooth).map(|(sharp, smooth)| sharp.sum() / smooth.sum() - 1.0);
    Ok(Check::worst(format!("flux, sharp against smooth: {what}"), errors, tolerance))
}

fn curves(profile: &Profile, distance: impl Fn(f64) -> f64) -> Vec<Curve> {
    let curve = |(band, means): (usize, &Vec<f64>)| {
        let peak = means.iter().copied().fold(0.0, f64::max);
        let points = profile.distances.iter().zip(means).map(|(at, mean)| (distance(*at), mean / peak));
        Curve::new(Mark::Line, band + 1, BANDS[band], points)
    };
    profile.means.iter().enumerate().map(curve).collect()
}

/// At both bands, against the kpc ahead of the exact front. The view has this `count` of pixels in 1600 kpc.
pub(super) fn profile_behind_front(tube: &TubeTrial, stored: &TrialSnapshot, count: u32) -> Result<(Profile, Mock)> {
    let travel = tube.exact.shock_speed * tube.speed_unit() * tube.trial.simulation.time();
    let exact_front = (0.5 * tube.trial.length() + travel) / KPC;
    let (pixels, pixel) = (f64::from(count), 1600.0 / f64::from(count));
    let view = Observation::new().center([exact_front, 0.0, 0.0].map(Length::kpc)).width(Length::kpc(1600.0));
    let mock = stored.observe(view.frequencies(OBSERVED_MEGAHERTZ.map(Frequency::mhz)).pixels(count))?;
    let strip = Strip { start: DVec2::new(0.0, 0.5 * pixels), end: DVec2::new(pixels, 0.5 * pixels), width: pixels };
    let mut profile = Profile::new(strip, &Vec::from_iter(&mock.sky.intensity));
    profile.distances.iter_mut().for_each(|distance| *distance = (*distance - 0.5 * pixels) * pixel);
    Ok((profile, mock))
}

fn plane() -> Result<(Vec<Check>, Panel)> {
    let tube = TubeTrial::run("plane_shock", &[("setup.length", &"30 Mpc"), ("simulation.end_time", &"1200 Myr")])?;
    let stored = tube.trial.store()?;
    let (profile, mock) = profile_behind_front(&tube, &stored, 400)?;
    let front = profile.half_peak_distances(1).map_or(f64::NAN, |[_, front]| front);
    let width_errors = (0..2).map(|band| profile.full_width(band).unwrap_or(f64::NAN) / PLANE_WIDTHS[band] - 1.0);
    let mean_depth = |band: usize| {
        let points = profile.distances.iter().map(|distance| front - distance).zip(&profile.means[band]);
        let near = points.filter(|(depth, _)| *depth < PLANE_DEPTH);
        mean(near.clone().map(|(depth, value)| depth * value)) / mean(near.map(|(_, value)| *value))
    };
    let shift = (mean_depth(0) - mean_depth(1)) / (PLANE_MEAN_DEPTHS[0] - PLANE_MEAN_DEPTHS[1]);
    let kernel = tube.mean(|gas| gas.smoothing_length) / KPC;
    let index = mock.summary().relics.first().and_then(|relic| relic.index_at_front);
    let checks = vec![
        Check::worst("plane: width at 144 MHz and 1.4 GHz", width_errors, 0.15),
        Check::new("plane: shift between them", shift - 1.0, 0.15),
        Check::new("plane: place of the front, in kernels behind it", front / kernel, 0.25),
        Check::new("plane: index at the front", index.unwrap_or(f64::NAN) - PLANE_INDEX, 0.05),
        against_smooth("a tube", &stored, &Observation::new(), 0.1)?,
    ];
    let exact = Curve::new(Mark::Points, 0, "exact half maxima", PLANE_WIDTHS.map(|width| (width, 0.5)));
    let x = Axis::linear("depth behind the front [kpc]").between(-50.0, PLANE_DEPTH);
    let panel = Panel::new("A plane relic", x, Axis::linear("brightness over its peak"));
    Ok((checks, panel.with(curves(&profile, |distance| front - distance)).with([exact])))
}

/// Of an isotropic field that a plane front has compressed (Enßlin et al. 1998, eq. 22).
fn polarisation() -> Result<(Vec<Check>, Panel)> {
    let overrides: [(&str, &dyn ToString); 4] = [
        ("setup.gas_particles", &6000),
        ("setup.length", &"15 Mpc"),
        ("simulation.end_time", &"700 Myr"),
        ("cosmic_rays.efficiency", &0.001),
    ];
    let mut trial = Trial::start_changed("validation/oblique_relic", &overrides, |gas| {
        gas.unresolved_field = gas.magnetic_field.length();
        gas.magnetic_field *= 1e-3;
    })?;
    trial.advance(1.0)?;
    let stored = trial.store()?;
    let compression = crate::physics::shocks::gas_compression(4.6);
    // The electrons of all ages together are steeper by 1 than those that are injected.
    let slope = (compression + 2.0) / (compression - 1.0) + 1.0;
    let exact = |degrees: f64| {
        let square = degrees.to_radians().sin().powi(2);
        (slope + 1.0) / (slope + 7.0 / 3.0) * square / (2.0 / (1.0 - compression.powi(-2)) - square)
    };
    let measure = |degrees: f64| {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        let view = Observation::new().axis([cosine, 0.6 * sine, 0.8 * sine]).pixels(64);
        let stokes = stored.observe(view.polarisation(true).faraday_rotation(false))?.sky.stokes;
        Ok(stokes.iter().map(|stokes| (degrees, stokes.q.sum().hypot(stokes.u.sum()) / stokes.i.sum())).collect())
    };
    let measured = [0.0, 30.0, 45.0, 60.0, 90.0].map(measure).into_iter().collect::<Result<Vec<Vec<_>>>>()?.concat();
    let errors = measured.iter().map(|(degrees, fraction)| fraction - exact(*degrees));
    let check = Check::worst("polarised fraction of a compressed field, from 0° to 90°", errors, 0.03);
    let line = Curve::new(Mark::Line, 0, "exact", (0..=90).map(f64::from).map(|degrees| (degrees, exact(degrees))));
    let panel = Panel::new("", Axis::linear("angle from the normal [deg]"), Axis::linear("polarised fraction"));
    Ok((vec![check], panel.with([line, Curve::new(Mark::Points, 1, "both frequencies", measured)])))
}

/// Of a `mock` of the blast, which is centred on it.
pub(super) fn ring(mock: &Mock) -> (Vec<Check>, Panel) {
    let annuli_per_pixel = mock.sky.view.pixel / (ANNULUS * KPC);
    let count = (0.5 * mock.sky.view.shape[0] as f64 * annuli_per_pixel) as usize;
    let in_annuli = |image: &Image| {
        let mut members = vec![Vec::new(); 2 * count];
        for (at, value) in image.pixels() {
            members[(at.distance(DVec2::splat(0.5 * image.columns as f64)) * annuli_per_pixel) as usize].push(value);
        }
        members.into_iter().take(count).map(mean).collect()
    };
    let distances = (0..count).map(|annulus| (annulus as f64 + 0.5) * ANNULUS).collect();
    let profile = Profile { distances, means: mock.sky.intensity.iter().map(in_annuli).collect() };
    let radius = |band: usize| {
        let brightest = profile.distances.iter().zip(&profile.means[band]).max_by(|a, b| a.1.total_cmp(b.1));
        brightest.map_or(f64::NAN, |(distance, _)| *distance)
    };
    let width = |band: usize| profile.full_width(band).unwrap_or(f64::NAN);
    let checks = vec![
        Check::worst("the ring's radius at both frequencies", relative_errors(&[0, 1].map(radius), &RING_RADII), 0.03),
        Check::worst("the ring's width at both frequencies", relative_errors(&[0, 1].map(width), &RING_WIDTHS), 0.3),
    ];
    let exact = Curve::new(Mark::Points, 0, "exact peaks", RING_RADII.map(|radius| (radius, 1.0)));
    let panel = Panel::new("", Axis::linear("radius on the sky [kpc]"), Axis::linear("brightness over its peak"));
    (checks, panel.with(curves(&profile, |distance| distance)).with([exact]))
}
