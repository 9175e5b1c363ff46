//! What one particle does to another. Equation numbers are those of Price et al. (2018, PASA 35, e031).

use super::Scheme;
use super::rows::{DENSITY, INTERNAL_ENERGY, INVERSE_SUPPORT, MASS, PRESSURE, VELOCITY, VISCOSITY, WAVE_SPEED, WEIGHT};
use super::strain::Strain;
use crate::base::math::lanes::{Isa, Lanes, Vectors};
use crate::base::math::shuffle::{Columns, Row};

/// One side of a vector of pairs.
#[derive(Clone, Copy)]
pub(super) struct PairSide<S: Isa> {
    density: Lanes<S>,
    weight: Lanes<S>,
    pressure: Lanes<S>,
    wave_speed: Lanes<S>,
    viscosity: Lanes<S>,
    internal_energy: Lanes<S>,
    inverse_support: Lanes<S>,
}

macro_rules! side {
    ($read:ident) => {
        PairSide {
            density: $read!(DENSITY),
            weight: $read!(WEIGHT),
            pressure: $read!(PRESSURE),
            wave_speed: $read!(WAVE_SPEED),
            viscosity: $read!(VISCOSITY),
            internal_energy: $read!(INTERNAL_ENERGY),
            inverse_support: $read!(INVERSE_SUPPORT),
        }
    };
}

impl<S: Isa> PairSide<S> {
    #[inline(always)]
    pub(super) fn own(isa: S, state: &Row) -> Self {
        macro_rules! splat {
            ($field:ident) => {
                Lanes::splat(isa, state[$field])
            };
        }
        side!(splat)
    }

    #[inline(always)]
    pub(super) fn others(states: Columns<S>) -> Self {
        macro_rules! load {
            ($field:ident) => {
                states.scalar($field)
            };
        }
        side!(load)
    }

    /// The shock-capturing pressure q (eq. 40, with β = 2α) at a closing speed of 0 or more.
    #[inline(always)]
    fn viscous_pressure(&self, closing: Lanes<S>) -> Lanes<S> {
        self.density * closing * self.viscosity * closing.mul_add(closing.constant(2.0), self.wave_speed) * 0.5
    }
}

/// The geometry of a vector of pairs.
pub(super) struct Pair<S: Isa> {
    /// From the particle to its neighbour; zero for the particle itself.
    direction: Vectors<S>,
    distance: Lanes<S>,
    inverse_distance: Lanes<S>,
    velocity: Vectors<S>,
    /// Negative while the two approach: apart from the Hubble flow, and with it.
    peculiar_radial_speed: Lanes<S>,
    pub radial_speed: Lanes<S>,
    /// m |∇W|/(Ω ρ²), with the neighbour's mass and each side's kernel.
    own: Lanes<S>,
    other: Lanes<S>,
}

impl<S: Isa> Pair<S> {
    #[inline(always)]
    pub(super) fn new(
        scheme: &Scheme,
        places: Columns<S>,
        own_velocity: Vectors<S>,
        own: &PairSide<S>,
        other: &PairSide<S>,
    ) -> Self {
        let (offset, mass) = (places.vector(0), places.scalar(MASS));
        let square = offset.dot(offset);
        let inverse_distance = square.max(square.constant(1e-24)).inverse_sqrt();
        let distance = square * inverse_distance;
        let direction = offset * inverse_distance;
        let velocity = places.vector(VELOCITY) - own_velocity;
        let peculiar_radial_speed = velocity.dot(direction);
        Self {
            direction,
            distance,
            inverse_distance,
            velocity,
            peculiar_radial_speed,
            radial_speed: distance.mul_add(distance.constant(scheme.hubble_rate), peculiar_radial_speed),
            own: mass * own.weight * scheme.kernel.shape_and_slope(distance * own.inverse_support).1,
            other: mass * other.weight * scheme.kernel.shape_and_slope(distance * other.inverse_support).1,
        }
    }

    /// The part of the radial speed that a smooth flow does not explain. It has the same sign, and is no larger.
    #[inline(always)]
    pub(super) fn velocity_jump(&self, own: Strain<S>, other: Strain<S>) -> Lanes<S> {
        let jump = self.radial_speed - own.smooth_stretching(other, self.direction) * self.distance;
        let zero = jump.constant(0.0);
        jump.max(self.radial_speed.min(zero)).min(self.radial_speed.max(zero))
    }
}

/// Running sums over a particle's pairs.
pub(super) struct GasTerms<S: Isa> {
    pub acceleration: Vectors<S>,
    pub heating: Lanes<S>,
    /// The viscosity's part of that.
    pub viscous_heating: Lanes<S>,
    /// Of the viscous pressure on the Hubble flow, per mass and time.
    pub expansion_work: Lanes<S>,
    /// ∇P/ρ.
    pub pressure_gradient: Vectors<S>,
    pub signal_speed: Lanes<S>,
}

impl<S: Isa> GasTerms<S> {
    #[inline(always)]
    pub(super) fn zero(isa: S) -> Self {
        let vector = Vectors::splat(isa, [0.0; 3]);
        let scalar = Lanes::splat(isa, 0.0);
        Self {
            acceleration: vector,
            heating: scalar,
            viscous_heating: scalar,
            expansion_work: scalar,
            pressure_gradient: vector,
            signal_speed: scalar,
        }
    }

    /// Pressure and viscosity (eq. 34), viscous heat and artificial conduction (eq. 42), for this `jump` in the radial speed.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        scheme: &Scheme,
        pair: &Pair<S>,
        jump: Lanes<S>,
        own: &PairSide<S>,
        other: &PairSide<S>,
    ) {
        let closing = (-pair.radial_speed).positive_part();
        let closing_jump = (-jump).positive_part();
        let own_viscous = own.viscous_pressure(closing_jump);
        let other_viscous = other.viscous_pressure(closing_jump);
        let push = (own.pressure + own_viscous).mul_add(pair.own, (other.pressure + other_viscous) * pair.other);
        self.acceleration.add_scaled(pair.direction, -push);
        // Conducting at the closing speed leaves gas in hydrostatic balance alone, and so must the Hubble flow.
        let conductance = own.density.mul_add(pair.own, other.density * pair.other)
            * jump.abs().min(pair.peculiar_radial_speed.abs())
            * (0.5 * scheme.artificial_conduction);
        let viscous_heating = own_viscous * pair.own * closing;
        self.heating += conductance.mul_add(other.internal_energy - own.internal_energy, viscous_heating);
        self.viscous_heating += viscous_heating;
        self.expansion_work =
            (own_viscous * pair.own).mul_add(pair.radial_speed - pair.peculiar_radial_speed, self.expansion_work);
        self.pressure_gradient.add_scaled(pair.direction, (other.pressure - own.pressure) * pair.own);
        let signal = closing.mul_add(closing.constant(3.0), own.wave_speed + other.wave_speed);
        let zero = closing.constant(0.0);
        self.signal_speed = self.signal_speed.max(zero.select_below(pair.own + pair.other, signal, zero));
    }
}

/// The magnetic terms' running sums.
pub(super) struct FieldTerms<S: Isa> {
    pub acceleration: Vectors<S>,
    /// ∇·B/ρ in the symmetric form that the force contains.
    pub monopoles: Lanes<S>,
    /// ∇·B/ρ.
    pub divergence: Lanes<S>,
    /// d(B/ρ)/dt.
    pub induction: Vectors<S>,
    /// What physical resistivity takes from the field, and what the artificial one takes, per mass and time.
    pub ohmic_heating: Lanes<S>,
    pub resistive_heating: Lanes<S>,
    /// The fastest speed in the resistive term.
    pub diffusion_speed: Lanes<S>,
    /// The rate at which that term takes the field to the neighbours', over the density.
    pub diffusion_rate: Lanes<S>,
}

impl<S: Isa> FieldTerms<S> {
    #[inline(always)]
    pub(super) fn zero(isa: S) -> Self {
        let vector = Vectors::splat(isa, [0.0; 3]);
        let scalar = Lanes::splat(isa, 0.0);
        Self {
            acceleration: vector,
            monopoles: scalar,
            divergence: scalar,
            induction: vector,
            ohmic_heating: scalar,
            resistive_heating: scalar,
            diffusion_speed: scalar,
            diffusion_rate: scalar,
        }
    }

    /// The Maxwell stress, induction, resistivity and cleaning of section 2.10. Each side is its field and its ψ.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        scheme: &Scheme,
        pair: &Pair<S>,
        (own, own_psi): (Vectors<S>, Lanes<S>),
        (other, other_psi): (Vectors<S>, Lanes<S>),
    ) {
        let own_flux = own.dot(pair.direction) * pair.own;
        let other_flux = other.dot(pair.direction) * pair.other;
        self.acceleration
            .add_scaled(pair.direction, own.dot(own).mul_add(pair.own, other.dot(other) * pair.other) * -0.5);
        self.acceleration.add_scaled(own, own_flux);
        self.acceleration.add_scaled(other, other_flux);
        self.monopoles += own_flux + other_flux;

        let jump = other - own;
        self.divergence = jump.dot(pair.direction).mul_add(pair.own, self.divergence);
        self.induction.add_scaled(pair.velocity, own_flux);
        self.induction.add_scaled(pair.direction, -own_psi.mul_add(pair.own, other_psi * pair.other));

        let sideways = (pair.velocity.dot(pair.velocity) - pair.peculiar_radial_speed * pair.peculiar_radial_speed)
            .positive_part()
            .sqrt()
            * scheme.artificial_resistivity;
        let ohmic = pair.inverse_distance * (2.0 * scheme.resistivity);
        let weight = (pair.own + pair.other) * 0.5;
        let diffusion = (sideways + ohmic) * weight;
        self.induction.add_scaled(jump, diffusion);
        self.diffusion_rate += diffusion;
        let loss_per_speed = jump.dot(jump) * weight * 0.5;
        self.ohmic_heating = ohmic.mul_add(loss_per_speed, self.ohmic_heating);
        self.resistive_heating = sideways.mul_add(loss_per_speed, self.resistive_heating);
        let zero = sideways.constant(0.0);
        self.diffusion_speed = self.diffusion_speed.max(zero.select_below(diffusion, sideways, zero));
    }
}
