//! The typed library: particles, maps and spectra that never touch a file.

use radiorelic::units::{Angle, Frequency, KPC, Length, MagneticField};
use radiorelic::{GasArrays, MapKind, Mock, Observation, Options, Result};

const MASS: f64 = 1e42;

/// Two particles in a Mach 3 shock.
fn gas() -> GasArrays {
    let mut gas = GasArrays::default();
    gas.positions = vec![[0.0; 3], [200.0 * KPC, 0.0, 0.0]];
    gas.masses = vec![MASS; 2];
    gas.densities = vec![1e-27; 2];
    gas.smoothing_lengths = vec![60.0 * KPC; 2];
    gas.mach_numbers = vec![3.0; 2];
    gas.dissipation = vec![1e40; 2];
    gas
}

fn view() -> Observation {
    Observation::new()
        .redshift(0.2)
        .frequencies([Frequency::mhz(50.0), Frequency::ghz(0.15)])
        .field(MagneticField::microgauss(3.0))
        .width(Length::mpc(1.0))
        .pixels(100)
}

fn observed(observation: &Observation) -> Result<Mock> {
    observation.mock(&observation.open_arrays(gas())?, &Options::in_memory().quiet())
}

#[test]
fn maps_hold_the_mass_and_the_spectrum_of_a_steady_shock() -> Result<()> {
    let mock = observed(&view().maps([MapKind::SurfaceDensity]))?;
    let column_density = mock.map("surface_density").unwrap();
    assert_eq!((column_density.unit(), column_density.shape()), ("g/cm2", vec![100, 100]));
    assert!((column_density.values().sum::<f64>() * (10.0 * KPC).powi(2) / (2.0 * MASS) - 1.0).abs() < 1e-6);

    let flux = |name: &str| mock.map(name).unwrap().values().sum::<f64>();
    // −(M² + 1)/(M² − 1).
    assert!(((flux("intensity_150MHz") / flux("intensity_50MHz")).ln() / 3f64.ln() + 1.25).abs() < 0.01);
    let spectrum = mock.tables().into_iter().find(|table| table.name() == "spectrum").unwrap();
    let row = spectrum.values("frequency").unwrap().iter().position(|frequency| *frequency == 50e6).unwrap();
    assert!((spectrum.values("flux_density").unwrap()[row] / flux("intensity_50MHz") - 1.0).abs() < 1e-6);
    assert_eq!(spectrum.unit("flux_density"), Some("Jy"));
    Ok(())
}

#[test]
fn typed_values_mean_what_their_text_means() -> Result<()> {
    let typed =
        view().beam([Angle::arcsec(30.0)]).axis([1.0, 0.0, 1.0]).dec(Angle::degrees(53.5)).width(Angle::arcmin(6.0));
    let text = view().set("beam", "30arcsec")?.set("axis", "1,0,1")?.set("dec", "53:30:00")?.set("width", "6'")?;
    let mocks = [observed(&typed)?, observed(&text)?];
    let [typed, text] = mocks.each_ref().map(|mock| mock.map("intensity_50MHz").unwrap());
    assert!(typed.values().eq(text.values()));
    assert_eq!(typed.header(), text.header());
    Ok(())
}

#[test]
fn impossible_typed_values_are_refused_by_their_key() {
    let nowhere = [Length::kpc(f64::NAN); 3];
    let cases = [
        ("center", view().center(nowhere)),
        ("axis", view().axis([0.0; 3])),
        ("pixels", view().pixels(0)),
        ("redshift", view().redshift(f64::NAN)),
        ("length_unit", view().length_unit(Length::mpc(1.0))),
    ];
    for (key, observation) in cases {
        let message = observed(&observation).unwrap_err().to_string();
        assert!(message.starts_with(&format!("`{key}`")), "{message}");
    }
}

#[test]
fn a_snapshot_gives_back_its_arrays() -> Result<()> {
    let options = Options::in_memory().quiet();
    let back = view().open_arrays(gas())?.load(&options)?.gas(&options)?;
    assert_eq!(back.ids, [1, 2]);
    assert!((back.positions[1][0] / (200.0 * KPC) - 1.0).abs() < 1e-15 && back.velocities.is_empty());
    Ok(())
}
