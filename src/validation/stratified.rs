//! Weak spherical shocks in a cluster's atmosphere, at rest and falling in.

use super::fronts::FREQUENCIES;
use super::parallel::run_each;
use super::trial::Trial;
use super::{Check, Coverage, Outcome, relative_errors};
use crate::base::error::Result;
use crate::base::units::{KM, KPC, Length, MYR, MagneticField};
use crate::commands::observation::Observation;
use crate::formats::{Axis, Curve, Figure, Mark, Panel};
use crate::physics::particles::Gas;

/// The internal energy is multiplied by 1 + `heat` exp(−(r/500 kpc)²), and the gas falls at `infall` r²/(r² + (700 kpc)²).
struct HeatedCluster {
    name: &'static str,
    heat: f64,
    infall: f64,
    fronts: [ExactFront; 4],
}

/// From a Lagrangian code of 8,000 shells: the time in Myr, the radius in kpc, the Mach number, the speed in the
/// cluster's frame in km/s, and the fluxes in Jy at both frequencies in 1 µG.
struct ExactFront(f64, f64, f64, f64, [f64; 2]);

const BLASTS: [HeatedCluster; 2] = [
    HeatedCluster {
        name: "infall",
        heat: 4.0,
        infall: 2000.0 * KM,
        fronts: [
            ExactFront(400.0, 1302.0, 2.223, 2167.0, [1.236e-7, 7.360e-9]),
            ExactFront(500.0, 1521.0, 2.409, 2130.0, [9.995e-7, 6.832e-8]),
            ExactFront(600.0, 1739.0, 2.631, 2131.0, [5.807e-6, 4.583e-7]),
            ExactFront(800.0, 2184.0, 3.178, 2239.0, [7.834e-5, 7.282e-6]),
        ],
    },
    HeatedCluster {
        name: "at rest",
        heat: 8.0,
        infall: 0.0,
        fronts: [
            ExactFront(400.0, 1719.0, 2.292, 2803.0, [2.532e-7, 1.206e-8]),
            ExactFront(500.0, 1997.0, 2.287, 2638.0, [2.573e-7, 9.471e-9]),
            ExactFront(600.0, 2260.0, 2.289, 2511.0, [2.128e-7, 7.691e-9]),
            ExactFront(800.0, 2753.0, 2.326, 2326.0, [1.947e-7, 7.897e-9]),
        ],
    },
];

/// From this Mach number up the flux is held to a share, and below it to a factor.
const STRONG: f64 = 3.0;

/// At one time. All but the index's are relative.
struct Errors {
    exact: &'static ExactFront,
    mach: f64,
    radius: f64,
    speed: f64,
    fluxes: Vec<f64>,
    index: f64,
    /// The error of each ln S, over the uncertainty that the observation states for it.
    over_stated: [f64; 2],
}

impl HeatedCluster {
    fn start(&self, gas: &mut Gas) {
        let radius = gas.position.length();
        gas.internal_energy *= 1.0 + self.heat * (-(radius / (500.0 * KPC)).powi(2)).exp();
        gas.velocity = -self.infall * gas.position * radius / (radius * radius + (700.0 * KPC).powi(2));
    }

    /// At the first few `times`.
    fn measure(&'static self, times: usize) -> Result<Vec<Errors>> {
        let mut trial = Trial::start_changed("validation/stratified_shock", &[], |gas| self.start(gas))?;
        let at_time = |exact: &'static ExactFront| {
            trial.advance_to(exact.0 * MYR)?;
            Errors::new(&trial, exact)
        };
        self.fronts[..times].iter().map(at_time).collect()
    }
}

impl Errors {
    fn new(trial: &Trial, exact: &'static ExactFront) -> Result<Self> {
        let &ExactFront(_, radius, mach, speed, fluxes) = exact;
        let by_dissipation = |value: &dyn Fn(&Gas) -> f64| {
            let total: f64 = trial.gas.iter().map(|gas| gas.dissipation).sum();
            trial.gas.iter().map(|gas| gas.dissipation * value(gas)).sum::<f64>() / total
        };
        let front_radius = |gas: &Gas| (gas.position + gas.crossing.normal * gas.crossing.distance).length();
        let front_speed = |gas: &Gas| gas.shock.speed + gas.crossing.upstream_velocity.dot(gas.crossing.normal);
        let view = Observation::new().center([0.0; 3].map(Length::kpc)).width(Length::mpc(9.0)).pixels(48);
        let mock = trial.store()?.observe(view.field(MagneticField::microgauss(1.0)))?;
        let measured = FREQUENCIES.map(|frequency| mock.summary().flux_density(frequency).unwrap_or(f64::NAN));
        let fluxes = relative_errors(&measured, &fluxes);
        let stated = FREQUENCIES.map(|frequency| mock.summary().flux_uncertainty(frequency).unwrap_or(f64::NAN).ln());
        Ok(Self {
            exact,
            over_stated: [0, 1].map(|band| fluxes[band].ln_1p() / stated[band]),
            mach: by_dissipation(&|gas| gas.shock.mach) / mach - 1.0,
            radius: by_dissipation(&front_radius) / (radius * KPC) - 1.0,
            speed: by_dissipation(&front_speed) / (speed * KM) - 1.0,
            index: (fluxes[1].ln_1p() - fluxes[0].ln_1p()) / (FREQUENCIES[1] / FREQUENCIES[0]).ln(),
            fluxes,
        })
    }
}

fn checks(name: &str, errors: &[Errors]) -> Vec<Check> {
    let worst = |what: &str, error: fn(&Errors) -> f64, tolerance: f64| {
        Check::worst(format!("{name}: {what}"), errors.iter().map(error), tolerance)
    };
    let factors = errors.iter().flat_map(|errors| &errors.fluxes).map(|error| (1.0 + error).log2());
    let mut checks = vec![
        worst("Mach number", |errors| errors.mach, 0.025),
        worst("radius", |errors| errors.radius, 0.03),
        worst("the front's speed", |errors| errors.speed, 0.08),
        worst("spectral index", |errors| errors.index, 0.05),
        Check::worst(format!("{name}: log₂ of the flux over the exact one"), factors, 1.0),
        Check::worst(
            format!("{name}: the flux's error over its stated uncertainty"),
            errors.iter().flat_map(|errors| errors.over_stated),
            1.0,
        ),
    ];
    let of_strong = Vec::from_iter(
        errors.iter().filter(|errors| errors.exact.2 >= STRONG).flat_map(|errors| errors.fluxes.clone()),
    );
    checks
        .extend((!of_strong.is_empty()).then(|| Check::worst(format!("{name}: flux from Mach 3 up"), of_strong, 0.3)));
    checks
}

pub(super) fn stratified_shock(coverage: Coverage) -> Result<Outcome> {
    let blasts = Vec::from_iter(BLASTS.iter().take(coverage.pick(2, 1)));
    let errors = run_each(&blasts, |blast| blast.measure(coverage.pick(4, 1)))?;
    let panel = |label: &str, error: fn(&Errors) -> f64| {
        let curve = |(colour, (blast, errors)): (usize, (&&HeatedCluster, &Vec<Errors>))| {
            Curve::new(
                Mark::Points,
                colour,
                blast.name,
                errors.iter().map(|errors| (errors.exact.0, 100.0 * error(errors))),
            )
        };
        Panel::new("", Axis::linear("time [Myr]"), Axis::linear(label))
            .with((1..).zip(blasts.iter().zip(&errors)).map(curve))
    };
    let panels = [
        panel("error of the Mach number [%]", |errors| errors.mach),
        panel("error of the radius [%]", |errors| errors.radius),
        panel("error of the flux at 1.4 GHz [%]", |errors| errors.fluxes[1]),
    ];
    let checks = blasts.iter().zip(&errors).flat_map(|(blast, errors)| checks(blast.name, errors)).collect();
    Ok(Outcome { checks, figure: Figure::new(3, panels) })
}
