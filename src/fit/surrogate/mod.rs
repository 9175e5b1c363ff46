//! The fit's fast renderer: a run's emission at any time, from any side and in any field.
//!
//! Each snapshot is reduced once to point emitters, each with its flux in many fields. A view is then only a sum over
//! those. The fronts, and the depths of the flux behind them, are those of the full renderer in `observe`.

mod fine_emitters;
mod front_speeds;
mod point_emitters;
mod snapshot;

pub(super) use snapshot::{FieldKind, Node, SurrogatePlan, SurrogateSnapshot};

use super::data::MergerTrack;
use super::lattice::Lattice;
use super::parameters::Parameter::{Brightness, DensityScatter, Field, FrontOffset, Time};
use super::parameters::Parameters;
use super::space::Centroid;
use crate::base::math::LookupTable;
use front_speeds::speeds_towards;
use glam::{DVec3, Vec2, Vec3};
use snapshot::PointEmitter;

/// Three points at these multiples of the flux's mean depth have about the spread of a cooling profile.
const DEPTHS: [f32; 3] = [0.2, 0.85, 1.95];
/// A profile that is shorter than this on the sky, in steps of the lattice, is one point.
const SHORTEST_PROFILE: f32 = 0.4;

pub(super) struct Surrogate {
    pub plan: SurrogatePlan,
    /// In the order of time.
    pub snapshots: Vec<SurrogateSnapshot>,
    /// Only if a cluster's numbers are among the data.
    pub merger: Option<MergerTrack>,
    /// For each snapshot, its emitters' speeds before its time and after.
    speeds: Vec<[Vec<f32>; 2]>,
}

/// One snapshot as it adds to a model, its fronts moved on to the model's time.
pub(super) struct MovedSnapshot<'a> {
    plan: &'a SurrogatePlan,
    snapshot: &'a SurrogateSnapshot,
    speeds: &'a [f32],
    parameters: &'a Parameters,
    weight: f64,
    /// Which of the plan's fields is the last below the model's, and the share of the next.
    field_below: usize,
    share_above: f32,
    /// The plan's scatters on both sides of the model's, and the share of the second.
    scatters: [usize; 2],
    scatter_share: f32,
}

impl Surrogate {
    pub(super) fn new(plan: SurrogatePlan, snapshots: Vec<SurrogateSnapshot>, merger: Option<MergerTrack>) -> Self {
        let speeds = |index: usize| {
            [index.wrapping_sub(1), index + 1].map(|other| speeds_towards(&snapshots[index], snapshots.get(other)))
        };
        Self { speeds: (0..snapshots.len()).map(speeds).collect(), plan, snapshots, merger }
    }

    /// For each snapshot that adds to a model, the time in which its recorded speeds take its bright fronts to the model's.
    pub(super) fn delays(&self, parameters: &Parameters) -> Vec<f64> {
        let row = self.lowest_row();
        let delay = |moved: MovedSnapshot| {
            let emitters = moved.snapshot.emitters.iter().zip(moved.speeds).zip(moved.shares(row));
            let terms =
                emitters.map(|((emitter, speed), share)| Vec2::new(*speed, emitter.speed) * emitter.speed * share);
            let sums: Vec2 = terms.sum();
            (parameters[Time] - moved.snapshot.time) * if sums.y > 0.0 { f64::from(sums.x / sums.y) } else { 1.0 }
        };
        self.moved_snapshots(parameters).map(delay).collect()
    }

    /// Which of the spectrum's rows the lowest band is.
    pub(super) fn lowest_row(&self) -> usize {
        self.plan.observation.row_of(&self.plan.observation.bands[0])
    }

    /// The snapshots before and after a `time`, each with its weight.
    pub(super) fn around(&self, time: f64) -> Vec<(usize, f64)> {
        let snapshots = &self.snapshots;
        let next = snapshots.partition_point(|snapshot| snapshot.time < time).min(snapshots.len() - 1);
        let Some(last) = next.checked_sub(1) else { return vec![(next, 1.0)] };
        let share = ((time - snapshots[last].time) / (snapshots[next].time - snapshots[last].time)).min(1.0);
        [(last, 1.0 - share), (next, share)].into_iter().filter(|(_, weight)| *weight > 1e-6).collect()
    }

    pub(super) fn moved_snapshots<'a>(&'a self, parameters: &'a Parameters) -> impl Iterator<Item = MovedSnapshot<'a>> {
        let fields = &self.plan.fields;
        let place = ((parameters[Field] / fields[0]).ln() / (fields[1] / fields[0]).ln()).max(0.0);
        let field_below = (place as usize).min(fields.len() - 2);
        let share_above = (place - field_below as f64) as f32;
        let levels = &self.plan.scatters;
        let above = levels.partition_point(|level| *level < parameters[DensityScatter]).min(levels.len() - 1);
        let scatters = [above.saturating_sub(1), above];
        let [low, high] = scatters.map(|level| levels[level].powi(2));
        let scatter_share =
            if high > low { ((parameters[DensityScatter].powi(2) - low) / (high - low)) as f32 } else { 0.0 };
        self.around(parameters[Time]).into_iter().map(move |(index, weight)| MovedSnapshot {
            scatters,
            scatter_share,
            plan: &self.plan,
            snapshot: &self.snapshots[index],
            speeds: &self.speeds[index][usize::from(parameters[Time] > self.snapshots[index].time)],
            parameters,
            weight,
            field_below,
            share_above,
        })
    }

    /// In Jy at the lowest band, with the run's own electrons.
    pub(super) fn total_flux(&self, parameters: &Parameters) -> f64 {
        let row = self.lowest_row();
        self.moved_snapshots(parameters).map(|moved| moved.flux(row)).sum()
    }

    /// The run's own field at that time.
    pub(super) fn own_field(&self, time: f64) -> f64 {
        self.around(time).into_iter().map(|(index, weight)| weight * self.snapshots[index].own_field).sum()
    }

    /// Adds a model's flux in Jy to each of these `skies`, at the frequency of one of the plan's bands.
    pub(super) fn splat(&self, parameters: &Parameters, skies: &mut [(f64, Lattice)]) {
        let bands = &self.plan.observation.bands;
        for moved in self.moved_snapshots(parameters) {
            let projected = moved.project();
            for (frequency, sky) in &mut *skies {
                moved.splat(&projected, bands.partition_point(|band| band.frequency < *frequency * (1.0 - 1e-6)), sky);
            }
        }
    }

    /// In Jy within an `aperture`, at some of the plan's `frequencies`.
    pub(super) fn spectrum(&self, parameters: &Parameters, aperture: &Lattice, frequencies: &[f64]) -> Vec<f64> {
        let mut fluxes = vec![0.0; frequencies.len()];
        for moved in self.moved_snapshots(parameters) {
            let inside = moved.look_up(aperture);
            for (flux, frequency) in fluxes.iter_mut().zip(frequencies) {
                let row = self.plan.observation.frequencies.partition_point(|known| *known < frequency * (1.0 - 1e-9));
                let share: f32 = moved.shares(row).zip(&inside).map(|(share, inside)| share * inside).sum();
                *flux += parameters[Brightness] * moved.flux(row) * f64::from(share);
            }
        }
        fluxes
    }

    /// Of the emission that lies on an `image`, weighted by that image's brightness too.
    pub(super) fn centroid(&self, parameters: &Parameters, image: &Lattice) -> Centroid {
        let row = self.lowest_row();
        let mut sums = [DVec3::ZERO; 4];
        let mut total = f64::MIN_POSITIVE;
        for moved in self.moved_snapshots(parameters) {
            for ((emitter, share), seen) in
                moved.snapshot.emitters.iter().zip(moved.shares(row)).zip(moved.look_up(image))
            {
                let weight = moved.weight * f64::from(share * seen.max(0.0));
                let &PointEmitter { normal, speed, support, .. } = emitter;
                let scales = Vec3::new(support, speed.abs(), 0.0);
                let parts = [moved.position(emitter, speed), normal * speed, normal * support, scales];
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += weight * part.as_dvec3());
                total += weight;
            }
        }
        let [position, velocity, per_offset, scales] = sums.map(|sum| sum / total);
        let crossing_time = scales.x / scales.y.max(f64::MIN_POSITIVE);
        Centroid { time: parameters[Time], position, velocity, per_offset, crossing_time }
    }
}

impl MovedSnapshot<'_> {
    /// In Jy at one of the plan's frequencies, with the run's own electrons.
    fn flux(&self, row: usize) -> f64 {
        let Self { plan, snapshot, .. } = self;
        let logs = (0..plan.fields.len()).map(|field| {
            let [low, high] = self.scatters.map(|scatter| snapshot.total(plan, self.node(scatter, field), row).ln());
            low + f64::from(self.scatter_share) * (high - low)
        });
        let by_field = LookupTable::from_values(0.0, (plan.fields.len() - 1) as f64, logs.collect());
        self.weight * by_field.at(self.field_below as f64 + f64::from(self.share_above)).exp()
    }

    fn node(&self, scatter: usize, field: usize) -> Node {
        Node { kind: self.parameters.field_kind, scatter, field }
    }

    fn between<'v>(&self, at_node: impl Fn(Node) -> &'v [f32]) -> impl Iterator<Item = f32> {
        let &Self { field_below: below, share_above: share, scatter_share, .. } = self;
        let [even, uneven] = self.scatters.map(|scatter| {
            let [low, high] = [below, below + 1].map(|field| at_node(self.node(scatter, field)));
            low.iter().zip(high).map(move |(low, high)| low + share * (high - low))
        });
        even.zip(uneven).map(move |(even, uneven)| even + scatter_share * (uneven - even))
    }

    /// Each emitter's share of that flux.
    pub(super) fn shares(&self, row: usize) -> impl Iterator<Item = f32> {
        self.between(move |node| self.snapshot.shares(self.plan, node, row))
    }

    #[inline]
    fn position(&self, emitter: &PointEmitter, speed: f32) -> Vec3 {
        let delay = (self.parameters[Time] - self.snapshot.time) as f32;
        emitter.position + emitter.normal * (speed * delay + emitter.support * self.parameters[FrontOffset] as f32)
    }

    /// Each emitter's place from the merger's centre, and its normal, on the sky.
    pub(super) fn project(&self) -> Vec<[Vec2; 2]> {
        let rotation = self.parameters.rotation().as_mat3();
        let [west, north] = [rotation.row(0), rotation.row(1)];
        let on_sky = |vector: Vec3| Vec2::new(west.dot(vector), north.dot(vector));
        let emitters = self.snapshot.emitters.iter().zip(self.speeds);
        emitters.map(|(emitter, speed)| [on_sky(self.position(emitter, *speed)), on_sky(emitter.normal)]).collect()
    }

    /// The `lattice`'s value at each emitter.
    fn look_up(&self, lattice: &Lattice) -> Vec<f32> {
        let centre = lattice.in_steps(self.parameters.place());
        self.project().iter().map(|[place, _]| lattice.interpolated(centre + *place / lattice.step as f32)).collect()
    }

    fn splat(&self, projected: &[[Vec2; 2]], band: usize, lattice: &mut Lattice) {
        let row = self.plan.observation.row_of(&self.plan.observation.bands[band]);
        let flux = (self.parameters[Brightness] * self.flux(row)) as f32;
        let centre = lattice.in_steps(self.parameters.place());
        let per_step = 1.0 / lattice.step as f32;
        let depths = self.between(|node| self.snapshot.depths(self.plan, node, band));
        for ((&[place, normal], share), depth) in projected.iter().zip(self.shares(row)).zip(depths) {
            let front = centre + place * per_step;
            let behind = normal * (-depth * per_step);
            if behind.length_squared() < SHORTEST_PROFILE * SHORTEST_PROFILE {
                lattice.add(front + behind, flux * share);
            } else {
                for depth in DEPTHS {
                    lattice.add(front + behind * depth, flux * share / DEPTHS.len() as f32);
                }
            }
        }
    }
}
