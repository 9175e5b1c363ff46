//! What the particles that are through a shock tell those still in it.
//!
//! A particle's entropy gives the speed that the front had when it passed, up to a kernel ago. So each particle that
//! comes through fits a trend to its neighbours' speeds, and those behind it read the present speed off such trends.

use glam::{DMat3, DVec3, Vec3};

/// Neighbours are in the same front if their normals are within 45°.
const SAME_FRONT: f32 = std::f32::consts::FRAC_1_SQRT_2;
/// The weight of a trend that a neighbour only passes on. It counts where no fitted one is in reach.
const HEARSAY: f64 = 0.01;
/// A measurement's weight has fallen to a quarter once the front has swept this many support radii.
const FRESH_RANGE: f64 = 1.0;
/// A trend is followed only so far, as a factor on the speed.
const FARTHEST_EXTRAPOLATION: f64 = 1.3;
/// A front is opposed once this share of the neighbours that are in shocks come the other way.
const OPPOSING_SHARE: f64 = 0.05;

/// A front near one particle. All zero if it is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Front {
    /// The mean time of the measurements.
    pub time: f64,
    /// One over the speed through the upstream gas at that time.
    pub slowness: f64,
    /// Its growth per time. That is constant while the speed changes by one factor in each length swept.
    pub slowing: f64,
    pub wake: Wake,
}

/// What a particle can only measure once it has left the front behind. Lengths are those that the front sweeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Wake {
    /// The fall of ln ρ behind the front, per length.
    pub expansion: f64,
    /// How far the heating runs ahead of the true front.
    pub lead: f64,
    /// By what share the last of the heating exceeds that of a logistic curve.
    pub tail_excess: f64,
}

impl Wake {
    fn add(&mut self, other: Self, weight: f64) {
        self.expansion += weight * other.expansion;
        self.lead += weight * other.lead;
        self.tail_excess += weight * other.tail_excess;
    }

    fn over(self, weight: f64) -> Self {
        Self { expansion: self.expansion / weight, lead: self.lead / weight, tail_excess: self.tail_excess / weight }
    }
}

impl Front {
    pub(super) fn speed_at(&self, time: f64) -> Option<f64> {
        (self.slowness > 0.0).then(|| {
            let factor = 1.0 + self.slowing * (time - self.time) / self.slowness;
            1.0 / (self.slowness * factor.clamp(1.0 / FARTHEST_EXTRAPOLATION, FARTHEST_EXTRAPOLATION))
        })
    }
}

/// How far a particle has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    /// It has its front from others.
    Entering,
    /// It has measured the speed, and fitted its own front.
    Measured,
    /// It has measured the wake too.
    Left,
}

/// What one particle tells its neighbours.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bulletin {
    pub(super) progress: Progress,
    pub(super) normal: Vec3,
    /// When the front passed the particle, and at what speed.
    pub(super) arrival: f64,
    pub(super) speed: f64,
    pub(super) front: Front,
    /// Whether the particle is where two fronts meet.
    pub(super) is_in_collision: bool,
    /// After this time the front is too far away for the bulletin to hold.
    pub(super) expiry: f64,
}

/// A particle that reads its neighbours' bulletins. Each comes with the neighbour's offset.
pub(super) struct Reader {
    pub time: f64,
    pub normal: Vec3,
    pub support: f32,
    /// Fronts that passed before this time have passed the reader too, and are not its present one.
    pub earliest_arrival: f64,
}

/// What the neighbours say.
pub(super) struct Consensus {
    pub front: Option<Front>,
    /// Whether another front is running head-on into this one.
    pub is_opposed: bool,
}

impl Reader {
    #[inline]
    fn nearness(&self, offset: Vec3, bulletin: &Bulletin) -> f64 {
        let is_current = (bulletin.expiry > self.time) & (bulletin.arrival > self.earliest_arrival);
        f64::from(1.0 - offset.length_squared() * self.support.powi(-2)).max(0.0) * f64::from(is_current)
    }

    /// The weight of a measurement of this `age`, for a front of this `slowness`.
    #[inline]
    fn freshness(&self, age: f64, slowness: f64) -> f64 {
        let fresh = (FRESH_RANGE * f64::from(self.support) * slowness).powi(2);
        (fresh / (fresh + age * age + f64::MIN_POSITIVE)).powi(2)
    }

    pub(super) fn consensus<'a>(&self, neighbours: impl Iterator<Item = (Vec3, &'a Bulletin)>) -> Consensus {
        let [mut all, mut opposing, mut total] = [0.0; 3];
        let mut sum = Front::default();
        // Which neighbours count cannot be foreseen, so factors of 0 and 1 stand in for branches.
        for (offset, bulletin) in neighbours {
            let nearness = self.nearness(offset, bulletin);
            let alignment = self.normal.dot(bulletin.normal);
            let is_ahead = offset.dot(self.normal) > 0.0;
            let is_hearsay = bulletin.progress == Progress::Entering;
            let comes_the_other_way = (alignment < -SAME_FRONT) & is_hearsay;
            all += nearness;
            opposing += nearness * f64::from(is_ahead & (comes_the_other_way | bulletin.is_in_collision));
            let front = &bulletin.front;
            let counts = (alignment >= SAME_FRONT) & (front.slowness != 0.0) & !(is_hearsay & is_ahead);
            let trust = [1.0, HEARSAY][usize::from(is_hearsay)] * f64::from(counts);
            let age = self.time - front.time;
            let weight = nearness * self.freshness(age, front.slowness) * trust;
            total += weight;
            sum.time += weight * age;
            sum.slowness += weight * front.slowness;
            sum.slowing += weight * front.slowing;
            sum.wake.add(front.wake, weight);
        }
        let front = (total > 0.0).then(|| Front {
            time: self.time - sum.time / total,
            slowness: sum.slowness / total,
            slowing: sum.slowing / total,
            wake: sum.wake.over(total),
        });
        Consensus { front, is_opposed: opposing > OPPOSING_SHARE * all }
    }

    /// The trend of the speeds that the reader, whose bulletin is `own`, and its neighbours have measured. The speed
    /// also varies along the front, so the fit is linear in time and in both directions across the normal.
    pub(super) fn fit<'a>(&self, own: &Bulletin, neighbours: impl Iterator<Item = (Vec3, &'a Bulletin)>) -> Front {
        let (first_axis, second_axis) = self.normal.normalize_or(Vec3::X).any_orthonormal_pair();
        let time_unit = f64::from(self.support) / own.speed;
        let (mut regression, mut wake, mut wake_weight) = (Regression::default(), Wake::default(), 0.0);
        regression.add(DVec3::ZERO, 1.0, 1.0);
        for (offset, bulletin) in neighbours {
            if bulletin.progress == Progress::Entering || self.normal.dot(bulletin.normal) < SAME_FRONT {
                continue;
            }
            let weight = self.nearness(offset, bulletin);
            let across = [first_axis, second_axis].map(|axis| f64::from(offset.dot(axis) / self.support));
            let place = DVec3::new((bulletin.arrival - own.arrival) / time_unit, across[0], across[1]);
            let freshness = self.freshness(self.time - bulletin.arrival, 1.0 / own.speed);
            regression.add(place, own.speed / bulletin.speed, weight * freshness);
            if bulletin.progress == Progress::Left {
                wake.add(bulletin.front.wake, weight);
                wake_weight += weight;
            }
        }
        let trend = regression.trend();
        Front {
            time: own.arrival + trend.time * time_unit,
            slowness: trend.value.max(0.2) / own.speed,
            slowing: trend.slope / (own.speed * time_unit),
            wake: if wake_weight > 0.0 { wake.over(wake_weight) } else { own.front.wake },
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
struct Trend {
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

    fn trend(&self) -> Trend {
        let mean_place = self.place / self.weight;
        let mean_value = self.value / self.weight;
        let scatter = self.place_squared - outer_square(mean_place) * self.weight;
        let inverse = (scatter + DMat3::IDENTITY * Self::RIDGE).inverse();
        let product = self.product - self.place * mean_value;
        let slopes = inverse * product;
        let residual = (self.value_squared - self.value * mean_value - slopes.dot(product)).max(0.0);
        let noise = Self::SIGNIFICANCE.powi(2) * inverse.x_axis.x * residual / (self.weight - 2.0).max(0.1);
        let trusted = if slopes.x * slopes.x > noise { 1.0 - noise / (slopes.x * slopes.x) } else { 0.0 };
        Trend {
            time: mean_place.x,
            value: mean_value - slopes.y * mean_place.y - slopes.z * mean_place.z,
            slope: slopes.x * trusted,
        }
    }
}
