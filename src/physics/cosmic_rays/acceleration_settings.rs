//! The keys of `[cosmic_rays]` that choose the model of acceleration. Our snapshots record them too.

use super::{Acceleration, CompressionRatio, Efficiency, ElectronRatio, InjectionMomentum, SlopeModel};
use crate::base::keys::{choice_values, keys, serde_as_table};
use crate::base::units::{Angle, YesNo};

choice_values!(SlopeModel, CompressionRatio);
serde_as_table!(AccelerationSettings);

keys! {
    #[derive(Copy)]
    pub(crate) struct AccelerationSettings {
        /// η(M): kr07, kr13, cs14, ryu19, or a fixed share of the dissipated energy.
        pub efficiency: Efficiency = Acceleration::default().efficiency,
        /// Whether a shock re-accelerates the spectra that the gas brings.
        #[or = YesNo(false)]
        pub fossil_reacceleration: Option<YesNo>,
        /// Whether protons favour parallel shocks, and electrons perpendicular ones.
        pub obliquity: YesNo = Acceleration::default().obliquity.into(),
        /// The angle between those two kinds of shock.
        #[unset = "45°; 60° with a full seed"]
        #[range("0 deg", "90 deg")]
        pub critical_angle: Option<Angle>,
        /// K, the electrons' energy over the protons': a number, or kang20.
        pub electron_ratio: ElectronRatio = Acceleration::default().electron_ratio,
        /// Where the injected power law starts, in m c: a number, or thermal.
        pub injection_momentum: InjectionMomentum = Acceleration::default().injection_momentum,
        /// The rule for the injected slope.
        pub slope: SlopeModel = Acceleration::default().slope,
        /// The compression ratio in that rule: that of plain gas at the Mach number, or the shock's own with its cosmic
        /// rays and field.
        pub compression: CompressionRatio = Acceleration::default().compression,
    }
}

impl AccelerationSettings {
    pub(crate) fn new(model: &Acceleration, reaccelerates_fossils: bool) -> Self {
        Self {
            efficiency: model.efficiency,
            fossil_reacceleration: Some(YesNo(reaccelerates_fossils)),
            obliquity: YesNo(model.obliquity),
            critical_angle: model.critical_angle.map(Angle::from_cgs),
            electron_ratio: model.electron_ratio,
            injection_momentum: model.injection_momentum,
            slope: model.slope,
            compression: model.compression,
        }
    }

    pub(crate) fn model(&self) -> Acceleration {
        Acceleration {
            efficiency: self.efficiency,
            obliquity: self.obliquity.0,
            critical_angle: self.critical_angle.map(Angle::cgs),
            electron_ratio: self.electron_ratio,
            injection_momentum: self.injection_momentum,
            slope: self.slope,
            compression: self.compression,
            ..Acceleration::default()
        }
    }
}
