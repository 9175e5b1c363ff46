//! A run's emission at any time, from any side and in any field.

use super::data::Data;
use super::lattice::Lattice;
use super::pace::speeds_towards;
use super::parameters::{Parameters, Pivot};
use crate::base::math::LookupTable;
use crate::observe::{Cloud, CloudPlan, Patch};
use glam::{DVec3, Vec2, Vec3};

/// Three points at these multiples of the light's mean depth have about the spread of a cooling profile.
const DEPTHS: [f32; 3] = [0.2, 0.85, 1.95];
/// A profile that is shorter than this on the sky, in steps of the lattice, is one point.
const SHORTEST_PROFILE: f32 = 0.4;

pub(crate) struct Merger {
    pub plan: CloudPlan,
    /// In the order of time.
    pub clouds: Vec<Cloud>,
    /// For each cloud, its patches' speeds before its time and after.
    speeds: Vec<[Vec<f32>; 2]>,
}

/// What the data would show.
pub(super) struct Prediction {
    /// Each image's cells.
    pub images: Vec<Vec<f32>>,
    pub table: Vec<f64>,
}

/// One cloud as it adds to a model, its fronts moved on to the model's time.
pub(super) struct MovedCloud<'a> {
    plan: &'a CloudPlan,
    cloud: &'a Cloud,
    speeds: &'a [f32],
    parameters: &'a Parameters,
    weight: f64,
    /// Which of the plan's fields is the last below the model's, and the share of the next.
    field_below: usize,
    share_above: f32,
}

impl Merger {
    pub(crate) fn new(plan: CloudPlan, clouds: Vec<Cloud>) -> Self {
        let speeds = |index: usize| {
            [index.wrapping_sub(1), index + 1].map(|other| speeds_towards(&clouds[index], clouds.get(other)))
        };
        Self { speeds: (0..clouds.len()).map(speeds).collect(), plan, clouds }
    }

    /// For each cloud that adds to a model, the time in which its recorded speeds take its bright fronts to the model's.
    pub(crate) fn delays(&self, parameters: &Parameters) -> Vec<f64> {
        let row = self.lowest_row();
        let delay = |moved: MovedCloud| {
            let patches = moved.cloud.patches.iter().zip(moved.speeds).zip(moved.shares(row));
            let terms = patches.map(|((patch, speed), share)| Vec2::new(*speed, patch.speed) * patch.speed * share);
            let sums: Vec2 = terms.sum();
            (parameters.time - moved.cloud.time) * if sums.y > 0.0 { f64::from(sums.x / sums.y) } else { 1.0 }
        };
        self.moved_clouds(parameters).map(delay).collect()
    }

    /// Which of the spectrum's rows the lowest band is.
    pub(super) fn lowest_row(&self) -> usize {
        self.plan.plan.row_of(&self.plan.plan.bands[0])
    }

    /// The clouds before and after a `time`, each with its weight.
    pub(crate) fn around(&self, time: f64) -> Vec<(usize, f64)> {
        let next = self.clouds.partition_point(|cloud| cloud.time < time).min(self.clouds.len() - 1);
        let Some(last) = next.checked_sub(1) else { return vec![(next, 1.0)] };
        let share = ((time - self.clouds[last].time) / (self.clouds[next].time - self.clouds[last].time)).min(1.0);
        [(last, 1.0 - share), (next, share)].into_iter().filter(|(_, weight)| *weight > 1e-6).collect()
    }

    pub(super) fn moved_clouds<'a>(&'a self, parameters: &'a Parameters) -> impl Iterator<Item = MovedCloud<'a>> {
        let fields = &self.plan.fields;
        let place = ((parameters.field / fields[0]).ln() / (fields[1] / fields[0]).ln()).max(0.0);
        let field_below = (place as usize).min(fields.len() - 2);
        let share_above = (place - field_below as f64) as f32;
        self.around(parameters.time).into_iter().map(move |(index, weight)| MovedCloud {
            plan: &self.plan,
            cloud: &self.clouds[index],
            speeds: &self.speeds[index][usize::from(parameters.time > self.clouds[index].time)],
            parameters,
            weight,
            field_below,
            share_above,
        })
    }

    /// In Jy at the lowest band, with the run's own electrons.
    pub(super) fn total_flux(&self, parameters: &Parameters) -> f64 {
        let row = self.lowest_row();
        self.moved_clouds(parameters).map(|moved| moved.flux(row)).sum()
    }

    /// The run's own field at that time.
    pub(crate) fn own_field(&self, time: f64) -> f64 {
        self.around(time).into_iter().map(|(index, weight)| weight * self.clouds[index].own_field).sum()
    }

    pub(super) fn predict(&self, parameters: &Parameters, data: &Data) -> Prediction {
        let plan = &self.plan.plan;
        let mut lattices: Vec<Lattice> = data.images.iter().map(|cells| cells.model_lattice()).collect();
        for moved in self.moved_clouds(parameters) {
            let projected = moved.project();
            for (lattice, cells) in lattices.iter_mut().zip(&data.images) {
                moved.paint(
                    &projected,
                    plan.bands.partition_point(|band| band.frequency < cells.frequency * (1.0 - 1e-6)),
                    lattice,
                );
            }
        }
        let images = data.images.iter().zip(&lattices).map(|(cells, lattice)| cells.observe(lattice)).collect();
        let rows = data.table.iter().flat_map(|table| &table.measurements);
        Prediction { images, table: self.spectrum(parameters, data, &Vec::from_iter(rows.map(|row| row.frequency))) }
    }

    /// In Jy, within the part of the sky that a table stands for, at some of the plan's `frequencies`.
    pub(crate) fn spectrum(&self, parameters: &Parameters, data: &Data, frequencies: &[f64]) -> Vec<f64> {
        let mut fluxes = vec![0.0; frequencies.len()];
        for moved in self.moved_clouds(parameters).filter(|_| !frequencies.is_empty()) {
            let inside = moved.look_up(&data.images[0].in_table);
            for (flux, frequency) in fluxes.iter_mut().zip(frequencies) {
                let row = self.plan.plan.frequencies.partition_point(|known| *known < frequency * (1.0 - 1e-9));
                let share: f32 = moved.shares(row).zip(&inside).map(|(share, inside)| share * inside).sum();
                *flux += parameters.brightness * moved.flux(row) * f64::from(share);
            }
        }
        fluxes
    }

    /// The middle of the emission that lies on the first image, weighted by the image's brightness too.
    pub(super) fn pivot(&self, parameters: &Parameters, data: &Data) -> Pivot {
        let row = self.lowest_row();
        let mut sums = [DVec3::ZERO; 4];
        let mut total = f64::MIN_POSITIVE;
        for moved in self.moved_clouds(parameters) {
            let seen = moved.look_up(&data.images[0].means);
            for ((patch, share), seen) in moved.cloud.patches.iter().zip(moved.shares(row)).zip(seen) {
                let weight = moved.weight * f64::from(share * seen.max(0.0));
                let scales = Vec3::new(patch.support, patch.speed.abs(), 0.0);
                let parts = [
                    moved.position(patch, patch.speed),
                    patch.normal * patch.speed,
                    patch.normal * patch.support,
                    scales,
                ];
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += weight * part.as_dvec3());
                total += weight;
            }
        }
        let [position, velocity, per_lead, scales] = sums.map(|sum| sum / total);
        Pivot {
            time: parameters.time,
            position,
            velocity,
            per_lead,
            sweep_time: scales.x / scales.y.max(f64::MIN_POSITIVE),
        }
    }
}

impl MovedCloud<'_> {
    /// In Jy at one of the plan's frequencies, with the run's own electrons.
    fn flux(&self, row: usize) -> f64 {
        let Self { plan, cloud, parameters, .. } = self;
        let logs = (0..plan.fields.len()).map(|field| cloud.total(plan, parameters.field_kind, field, row).ln());
        let by_field = LookupTable::from_values(0.0, (plan.fields.len() - 1) as f64, logs.collect());
        self.weight * by_field.at(self.field_below as f64 + f64::from(self.share_above)).exp()
    }

    fn between<'v>(&self, at_field: impl Fn(usize) -> &'v [f32]) -> impl Iterator<Item = f32> {
        let &Self { field_below: below, share_above: share, .. } = self;
        at_field(below).iter().zip(at_field(below + 1)).map(move |(low, high)| low + share * (high - low))
    }

    pub(super) fn shares(&self, row: usize) -> impl Iterator<Item = f32> {
        self.between(move |field| self.cloud.shares(self.plan, self.parameters.field_kind, field, row))
    }

    #[inline]
    fn position(&self, patch: &Patch, speed: f32) -> Vec3 {
        let delay = (self.parameters.time - self.cloud.time) as f32;
        patch.position + patch.normal * (speed * delay + patch.support * self.parameters.lead as f32)
    }

    /// Each patch's place from the merger's centre, and its normal, on the sky.
    pub(super) fn project(&self) -> Vec<[Vec2; 2]> {
        let rotation = self.parameters.rotation().as_mat3();
        let [west, north] = [rotation.row(0), rotation.row(1)];
        let on_sky = |vector: Vec3| Vec2::new(west.dot(vector), north.dot(vector));
        let patches = self.cloud.patches.iter().zip(self.speeds);
        patches.map(|(patch, speed)| [on_sky(self.position(patch, *speed)), on_sky(patch.normal)]).collect()
    }

    /// The `lattice`'s value at each patch.
    fn look_up(&self, lattice: &Lattice) -> Vec<f32> {
        let centre = lattice.in_steps(self.parameters.place);
        self.project().iter().map(|[place, _]| lattice.interpolated(centre + *place / lattice.step as f32)).collect()
    }

    fn paint(&self, projected: &[[Vec2; 2]], band: usize, lattice: &mut Lattice) {
        let row = self.plan.plan.row_of(&self.plan.plan.bands[band]);
        let flux = (self.parameters.brightness * self.flux(row)) as f32;
        let centre = lattice.in_steps(self.parameters.place);
        let per_step = 1.0 / lattice.step as f32;
        let depths = self.between(|field| self.cloud.depths(self.plan, self.parameters.field_kind, field, band));
        for ((&[place, normal], share), depth) in projected.iter().zip(self.shares(row)).zip(depths) {
            let front = centre + place * per_step;
            let behind = normal * (-depth * per_step);
            if behind.length_squared() < SHORTEST_PROFILE * SHORTEST_PROFILE {
                lattice.add(front + behind, flux * share);
            } else {
                DEPTHS
                    .into_iter()
                    .for_each(|depth| lattice.add(front + behind * depth, flux * share / DEPTHS.len() as f32));
            }
        }
    }
}
