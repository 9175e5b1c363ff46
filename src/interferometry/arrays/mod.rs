//! The arrays that an observation can name. The manual's page on interferometers gives the source of each figure.

use super::{Layout, cfg};

/// The primary beam's full width at half maximum in units of λ/D, for a telescope that is not listed here.
const USUAL_BEAM_FACTOR: f64 = 1.13;

#[derive(Debug)]
pub(crate) struct Receiver {
    pub name: &'static str,
    pub range_mhz: [f64; 2],
    /// What a continuum observation usually keeps.
    pub bandwidth_mhz: f64,
    /// Of one antenna.
    pub sefd_jy: f64,
    /// Those of its antennas, if they are not the array's.
    positions: Option<&'static str>,
}

#[derive(Debug)]
pub(crate) struct KnownArray {
    pub name: &'static str,
    pub usual_frequency_mhz: f64,
    pub elevation_limit_deg: f64,
    pub receivers: &'static [Receiver],
    positions: &'static str,
}

const fn receiver(name: &'static str, range_mhz: [f64; 2], bandwidth_mhz: f64, sefd_jy: f64) -> Receiver {
    Receiver { name, range_mhz, bandwidth_mhz, sefd_jy, positions: None }
}

const LOFAR: [Receiver; 2] = [
    Receiver { positions: Some(include_str!("lofar_lba.cfg")), ..receiver("LBA", [10.0, 90.0], 24.0, 38_160.0) },
    receiver("HBA", [110.0, 250.0], 48.0, 2820.0),
];
const MEERKAT: [Receiver; 3] = [
    receiver("UHF", [544.0, 1088.0], 435.0, 550.0),
    receiver("L", [856.0, 1712.0], 770.0, 425.0),
    receiver("S", [1750.0, 3500.0], 875.0, 400.0),
];
const VLA: [Receiver; 9] = [
    receiver("P", [200.0, 500.0], 200.0, 2790.0),
    receiver("L", [1e3, 2e3], 600.0, 420.0),
    receiver("S", [2e3, 4e3], 1500.0, 370.0),
    receiver("C", [4e3, 8e3], 3500.0, 310.0),
    receiver("X", [8e3, 12e3], 3500.0, 250.0),
    receiver("Ku", [12e3, 18e3], 6000.0, 320.0),
    receiver("K", [18e3, 26.5e3], 8000.0, 500.0),
    receiver("Ka", [26.5e3, 40e3], 8000.0, 600.0),
    receiver("Q", [40e3, 50e3], 8000.0, 1300.0),
];

const fn vla(name: &'static str, positions: &'static str) -> KnownArray {
    KnownArray { name, usual_frequency_mhz: 1500.0, elevation_limit_deg: 8.0, receivers: &VLA, positions }
}

pub(crate) static KNOWN_ARRAYS: [KnownArray; 6] = [
    KnownArray {
        name: "lofar",
        usual_frequency_mhz: 144.0,
        elevation_limit_deg: 10.0,
        receivers: &LOFAR,
        positions: include_str!("lofar_hba.cfg"),
    },
    KnownArray {
        name: "meerkat",
        usual_frequency_mhz: 1280.0,
        elevation_limit_deg: 15.0,
        receivers: &MEERKAT,
        positions: include_str!("meerkat.cfg"),
    },
    vla("vla_a", include_str!("vla_a.cfg")),
    vla("vla_b", include_str!("vla_b.cfg")),
    vla("vla_c", include_str!("vla_c.cfg")),
    vla("vla_d", include_str!("vla_d.cfg")),
];

impl KnownArray {
    /// In any case, and with any mark or none between its words.
    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        let letters = |name: &str| name.to_lowercase().replace(['_', '-', '.', ' '], "");
        KNOWN_ARRAYS.iter().find(|array| letters(array.name) == letters(name))
    }

    /// Of those that take a `frequency` in Hz, the one whose edges are farthest from it.
    pub(crate) fn receiver(&self, frequency: f64) -> Option<&'static Receiver> {
        let receivers = self.receivers.iter().filter(|receiver| receiver.margin(frequency) >= 0.0);
        receivers.max_by(|a, b| a.margin(frequency).total_cmp(&b.margin(frequency)))
    }

    pub(crate) fn layout(&self, receiver: &Receiver) -> Layout {
        cfg::parse(receiver.positions.unwrap_or(self.positions)).expect("the built-in layouts are sound")
    }
}

impl Receiver {
    /// From a `frequency` to its nearer edge, in Hz.
    pub(crate) fn margin(&self, frequency: f64) -> f64 {
        (frequency - 1e6 * self.range_mhz[0]).min(1e6 * self.range_mhz[1] - frequency)
    }
}

/// The primary beam's full width at half maximum in units of λ/D.
pub(crate) fn primary_beam_factor(telescope: &str) -> f64 {
    let is_narrow = ["vla", "evla", "jvla", "lofar"].contains(&telescope.to_lowercase().as_str());
    if is_narrow { 1.02 } else { USUAL_BEAM_FACTOR }
}

#[cfg(test)]
mod tests {
    use super::KnownArray;
    use crate::base::math::assert_near;

    #[test]
    fn each_array_has_its_published_antennas_and_longest_baseline() {
        for (name, megahertz, count, kilometres) in [
            ("MeerKAT", 1280.0, 64, 7.7),
            ("LOFAR", 144.0, 62, 121.0),
            ("lofar", 54.0, 38, 121.0),
            ("VLA-A", 1500.0, 27, 36.4),
            ("vla.b", 1500.0, 27, 11.1),
            ("vla c", 1500.0, 27, 3.4),
            ("vla_d", 1500.0, 27, 1.03),
        ] {
            let array = KnownArray::named(name).unwrap();
            let antennas = array.layout(array.receiver(1e6 * megahertz).unwrap()).antennas;
            let lengths = antennas.iter().flat_map(|a| antennas.iter().map(|b| a.position.distance(b.position)));
            assert_eq!(antennas.len(), count);
            assert_near(lengths.fold(0.0, f64::max), 1e3 * kilometres, 0.01);
        }
    }
}
