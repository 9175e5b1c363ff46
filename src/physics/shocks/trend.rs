//! The front's present speed, from the neighbours' shock estimates.
//!
//! A particle's entropy gives the speed that the front had when it passed, up to a kernel ago. So each particle that
//! has measured a speed fits a trend in time (eq. 12), and those that are entering the shock evaluate it (eq. 13).

use super::jump::gas_compression;
use crate::base::named_arrays::saved;
use crate::base::units::GAMMA;
use glam::{DMat3, DVec3, Vec3};

/// Neighbours are in the same front if their normals are within 45°.
const SAME_FRONT: f32 = std::f32::consts::FRAC_1_SQRT_2;
/// The weight of a trend that a neighbour has only averaged from others. It matters where no fitted one is in reach.
const RELAYED_WEIGHT: f64 = 0.01;
/// A measurement's weight has fallen to a quarter once the front has swept this many support radii.
const RECENT_RANGE: f64 = 1.0;
/// Extrapolating a trend changes the speed by at most this factor.
const FARTHEST_EXTRAPOLATION: f64 = 1.3;
/// A length that neighbours have measured is scaled to a particle's own kernel by at most this factor.
const MOST_KERNEL_GROWTH: f64 = 2.0;
/// A front is opposed once this share of the neighbours that are in shocks come the other way.
const OPPOSING_SHARE: f64 = 0.05;

saved! {
    /// The speed of a front near one particle, as a function of time. All zero if it is not known.
    #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    pub(crate) struct FrontTrend {
        /// The mean time of the measurements.
        pub time: f64,
        /// One over the speed through the upstream gas at that time.
        pub inverse_speed: f64,
        /// Its growth per time. That is constant while the speed changes by one factor in each length swept.
        pub inverse_speed_rate: f64,
        pub corrections: ProfileCorrections,
        /// The same for the Mach number, which changes otherwise where the upstream temperature does.
        pub inverse_mach: f64 = 0.0,
        pub inverse_mach_rate: f64 = 0.0,
    }
}

saved! {
    /// What a particle measures at the end of its crossing, for those that come later (eq. 16). Lengths are those that
    /// the front sweeps.
    #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    pub(crate) struct ProfileCorrections {
        /// ε: the fall of ln ρ behind the front, per length.
        pub expansion: f64,
        /// L: how far the heating runs ahead of the thin front.
        pub heating_lead: f64,
        /// x: by what share the last of the heating exceeds that of a logistic curve.
        pub tail_excess: f64,
        /// The upstream support radius of the particles that measured L; 0 if it is not known.
        pub support: f64 = 0.0,
    }
}

impl ProfileCorrections {
    /// L for a particle of this upstream `support`. Kernels grow as a front moves outwards, and L with them.
    pub(super) fn heating_lead_for(&self, support: f64) -> f64 {
        let growth = if self.support > 0.0 && support > 0.0 { support / self.support } else { 1.0 };
        self.heating_lead * growth.clamp(1.0 / MOST_KERNEL_GROWTH, MOST_KERNEL_GROWTH)
    }

    fn add(&mut self, other: Self, weight: f64) {
        self.expansion += weight * other.expansion;
        self.heating_lead += weight * other.heating_lead;
        self.tail_excess += weight * other.tail_excess;
        self.support += weight * other.support;
    }

    fn over(self, weight: f64) -> Self {
        Self {
            expansion: self.expansion / weight,
            heating_lead: self.heating_lead / weight,
            tail_excess: self.tail_excess / weight,
            support: self.support / weight,
        }
    }
}

impl FrontTrend {
    /// Eq. 13; `None` if the trend is not known.
    pub(super) fn speed_at(&self, time: f64) -> Option<f64> {
        self.extrapolated(self.inverse_speed, self.inverse_speed_rate, time)
    }

    pub(super) fn mach_at(&self, time: f64) -> Option<f64> {
        self.extrapolated(self.inverse_mach, self.inverse_mach_rate, time)
    }

    /// The speed that gives gas of this `sound_speed` the shock that the front is at `time` (eq. 13). A weak shock is
    /// set by its Mach number, and a strong one by its speed, however cold the gas.
    pub(super) fn speed_into(&self, sound_speed: f64, time: f64) -> Option<f64> {
        let speed = self.speed_at(time)?;
        let Some(mach) = self.mach_at(time) else { return Some(speed) };
        Some(speed * (mach * sound_speed / speed).powf(adiabatic_share(mach.max(1.0))))
    }

    /// d ln M/dt; 0 if it is not known.
    pub(super) fn mach_growth(&self) -> f64 {
        if self.inverse_mach > 0.0 { -self.inverse_mach_rate / self.inverse_mach } else { 0.0 }
    }

    fn extrapolated(&self, inverse: f64, rate: f64, time: f64) -> Option<f64> {
        (inverse > 0.0).then(|| {
            let factor = 1.0 + rate * (time - self.time) / inverse;
            1.0 / (inverse * factor.clamp(1.0 / FARTHEST_EXTRAPOLATION, FARTHEST_EXTRAPOLATION))
        })
    }
}

/// 1/(1 + G): the share of the heat behind a shock in plain gas that compression alone would give (eqs. 1 and 2).
fn adiabatic_share(mach: f64) -> f64 {
    4.0 * gas_compression(mach).powf(GAMMA) / (5.0 * mach * mach - 1.0)
}

/// How far a particle is through its crossing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// Its trend is the mean of its neighbours'.
    Entering,
    /// It has measured the speed, and fitted its own trend.
    Measured,
    /// It has measured the corrections too.
    Finished,
}

/// One particle's estimate of its shock, as its neighbours use it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShockEstimate {
    pub(super) stage: Stage,
    pub(super) normal: Vec3,
    /// When the front passed the particle, and at what speed.
    pub(super) arrival: f64,
    pub(super) speed: f64,
    pub(super) mach: f64,
    pub(super) trend: FrontTrend,
    /// Whether the particle is where two fronts meet.
    pub(super) is_in_collision: bool,
    /// After this time the front is too far away for the estimate to hold.
    pub(super) expiry: f64,
}

/// The particle for which the neighbours' estimates are combined. Each comes with the neighbour's offset.
pub(super) struct TargetParticle {
    pub time: f64,
    pub normal: Vec3,
    pub support: f32,
    /// Fronts that passed before this time have passed this particle too, and are not its present one.
    pub earliest_arrival: f64,
}

/// The weighted mean of the neighbours' estimates.
pub(super) struct NeighbourMean {
    pub trend: Option<FrontTrend>,
    /// Whether another front is running head-on into this one.
    pub is_opposed: bool,
    /// Whether any neighbour but the particle itself is in a shock, or has just been.
    pub has_company: bool,
    /// The front's mean curvature, from the way in which the normals diverge.
    pub curvature: Option<f32>,
}

impl TargetParticle {
    /// The first factor of eq. 11; 0 for an estimate of another time's front.
    #[inline]
    fn nearness(&self, offset: Vec3, estimate: &ShockEstimate) -> f64 {
        let is_current = (estimate.expiry > self.time) & (estimate.arrival > self.earliest_arrival);
        f64::from(1.0 - offset.length_squared() * self.support.powi(-2)).max(0.0) * f64::from(is_current)
    }

    /// The second factor of eq. 11, for a measurement of this `age` and a front of this `inverse_speed`.
    #[inline]
    fn recency(&self, age: f64, inverse_speed: f64) -> f64 {
        let recent = (RECENT_RANGE * f64::from(self.support) * inverse_speed).powi(2);
        (recent / (recent + age * age + f64::MIN_POSITIVE)).powi(2)
    }

    pub(super) fn neighbour_mean<'a>(
        &self,
        neighbours: impl Iterator<Item = (Vec3, &'a ShockEstimate)>,
    ) -> NeighbourMean {
        let [mut all, mut opposing, mut total, mut total_with_mach] = [0.0; 4];
        let mut sum = FrontTrend::default();
        let [mut turning, mut spread, mut company] = [0.0; 3];
        // The processor cannot predict which neighbours count, so factors of 0 and 1 replace branches.
        for (offset, estimate) in neighbours {
            let nearness = self.nearness(offset, estimate);
            let alignment = self.normal.dot(estimate.normal);
            let is_ahead = offset.dot(self.normal) > 0.0;
            let is_relayed = estimate.stage == Stage::Entering;
            let comes_the_other_way = (alignment < -SAME_FRONT) & is_relayed;
            all += nearness;
            opposing += nearness * f64::from(is_ahead & (comes_the_other_way | estimate.is_in_collision));
            let aside = offset - self.normal * offset.dot(self.normal);
            let of_this_front = nearness as f32 * f32::from(alignment >= SAME_FRONT);
            turning += of_this_front * aside.dot(estimate.normal);
            company += nearness as f32 * offset.length_squared();
            spread += of_this_front * aside.length_squared();
            let trend = &estimate.trend;
            let counts = (alignment >= SAME_FRONT) & (trend.inverse_speed != 0.0) & !(is_relayed & is_ahead);
            let trust = [1.0, RELAYED_WEIGHT][usize::from(is_relayed)] * f64::from(counts);
            let age = self.time - trend.time;
            let weight = nearness * self.recency(age, trend.inverse_speed) * trust;
            total += weight;
            sum.time += weight * age;
            sum.inverse_speed += weight * trend.inverse_speed;
            sum.inverse_speed_rate += weight * trend.inverse_speed_rate;
            // The trends of earlier formats have no Mach number.
            total_with_mach += weight * f64::from(trend.inverse_mach > 0.0);
            sum.inverse_mach += weight * trend.inverse_mach;
            sum.inverse_mach_rate += weight * trend.inverse_mach_rate;
            sum.corrections.add(trend.corrections, weight);
        }
        let trend = (total > 0.0).then(|| FrontTrend {
            time: self.time - sum.time / total,
            inverse_speed: sum.inverse_speed / total,
            inverse_speed_rate: sum.inverse_speed_rate / total,
            corrections: sum.corrections.over(total),
            inverse_mach: sum.inverse_mach / total_with_mach.max(f64::MIN_POSITIVE),
            inverse_mach_rate: sum.inverse_mach_rate / total_with_mach.max(f64::MIN_POSITIVE),
        });
        let curvature = (spread > 0.0).then(|| turning / spread);
        NeighbourMean { trend, is_opposed: opposing > OPPOSING_SHARE * all, has_company: company > 0.0, curvature }
    }

    /// The trend of the speeds that this particle, whose estimate is `own`, and its neighbours have measured (eq. 12).
    /// The speed also varies along the front, so the fit is linear in time and in both directions across the normal.
    pub(super) fn fit<'a>(
        &self,
        own: &ShockEstimate,
        neighbours: impl Iterator<Item = (Vec3, &'a ShockEstimate)>,
    ) -> FrontTrend {
        let (first_axis, second_axis) = self.normal.normalize_or(Vec3::X).any_orthonormal_pair();
        let time_unit = f64::from(self.support) / own.speed;
        let (mut speeds, mut machs) = (Regression::default(), Regression::default());
        let mut corrections = ProfileCorrections::default();
        let mut corrections_weight = 0.0;
        speeds.add(DVec3::ZERO, 1.0, 1.0);
        machs.add(DVec3::ZERO, 1.0, 1.0);
        for (offset, estimate) in neighbours {
            if estimate.stage == Stage::Entering || self.normal.dot(estimate.normal) < SAME_FRONT {
                continue;
            }
            let weight = self.nearness(offset, estimate);
            let across = [first_axis, second_axis].map(|axis| f64::from(offset.dot(axis) / self.support));
            let place = DVec3::new((estimate.arrival - own.arrival) / time_unit, across[0], across[1]);
            let recency = self.recency(self.time - estimate.arrival, 1.0 / own.speed);
            speeds.add(place, own.speed / estimate.speed, weight * recency);
            machs.add(place, own.mach / estimate.mach, weight * recency);
            if estimate.stage == Stage::Finished {
                corrections.add(estimate.trend.corrections, weight);
                corrections_weight += weight;
            }
        }
        let (line, mach_line) = (speeds.line(), machs.line());
        FrontTrend {
            time: own.arrival + line.time * time_unit,
            inverse_speed: line.value.max(0.2) / own.speed,
            inverse_speed_rate: line.slope / (own.speed * time_unit),
            inverse_mach: mach_line.value.max(0.2) / own.mach,
            inverse_mach_rate: mach_line.slope / (own.mach * time_unit),
            corrections: if corrections_weight > 0.0 {
                corrections.over(corrections_weight)
            } else {
                own.trend.corrections
            },
        }
    }
}

/// Weighted least squares of a value against a time and two offsets, all of the order of 1.
struct Regression {
    weight: f64,
    place: DVec3,
    value: f64,
    place_squared: DMat3,
    product: DVec3,
    value_squared: f64,
}

/// A line in time at no offset, through the mean time.
struct Line {
    time: f64,
    value: f64,
    slope: f64,
}

impl Default for Regression {
    fn default() -> Self {
        let (place, product) = (DVec3::ZERO, DVec3::ZERO);
        Self { weight: 0.0, place, value: 0.0, place_squared: DMat3::ZERO, product, value_squared: 0.0 }
    }
}

fn outer_square(vector: DVec3) -> DMat3 {
    DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z)
}

impl Regression {
    /// Keeps the slopes near 0 while the measurements span too little to fix them.
    const RIDGE: f64 = 0.1;
    /// A slope of fewer standard errors than this is noise, which extrapolation would only amplify.
    const SIGNIFICANCE: f64 = 2.0;

    fn add(&mut self, place: DVec3, value: f64, weight: f64) {
        self.weight += weight;
        self.place += place * weight;
        self.value += value * weight;
        self.place_squared += outer_square(place) * weight;
        self.product += place * (value * weight);
        self.value_squared += value * value * weight;
    }

    fn line(&self) -> Line {
        let mean_place = self.place / self.weight;
        let mean_value = self.value / self.weight;
        let scatter = self.place_squared - outer_square(mean_place) * self.weight;
        let inverse = (scatter + DMat3::IDENTITY * Self::RIDGE).inverse();
        let product = self.product - self.place * mean_value;
        let slopes = inverse * product;
        let residual = (self.value_squared - self.value * mean_value - slopes.dot(product)).max(0.0);
        let noise = Self::SIGNIFICANCE.powi(2) * inverse.x_axis.x * residual / (self.weight - 2.0).max(0.1);
        let significance = if slopes.x * slopes.x > noise { 1.0 - noise / (slopes.x * slopes.x) } else { 0.0 };
        Line {
            time: mean_place.x,
            value: mean_value - slopes.y * mean_place.y - slopes.z * mean_place.z,
            slope: slopes.x * significance,
        }
    }
}
