//! One spectrum of electrons, in cgs.

use crate::keys::{Values, toml_values};
use crate::packing::{pack, unpack};
use crate::results::{Forms, forms};
use crate::{raised, without_gil};
use pyo3::prelude::{PyResult, Python, pyclass, pymethods};
use radiorelic::cosmic_rays::{self, Bin, Grid, Injection, Shock, Species, loss_coefficient};
use radiorelic::emission;
use radiorelic::host::{self, check_range};
use std::collections::BTreeMap;

fn loss_rate(field: f64, redshift: f64) -> PyResult<f64> {
    check_range("field", field, 0.0, 1.0).map_err(raised)?;
    check_range("redshift", redshift, 0.0, 20.0).map_err(raised)?;
    Ok(loss_coefficient(field, redshift))
}

#[pyclass]
#[derive(Clone)]
pub struct Spectrum(cosmic_rays::Spectrum);

#[pymethods]
impl Spectrum {
    /// An empty one.
    #[new]
    fn new(p_min: f64, p_max: f64, bins_per_decade: usize) -> PyResult<Self> {
        Ok(Self(cosmic_rays::Spectrum::empty(&Grid::new(p_min, p_max, bins_per_decade).map_err(raised)?)))
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn pack(&self) -> PyResult<Vec<u8>> {
        pack(&self.0).map_err(raised)
    }

    #[staticmethod]
    fn unpack(state: &[u8]) -> PyResult<Self> {
        unpack(state).map(Self).map_err(raised)
    }

    fn add_power_law(&mut self, slope: f64, energy: f64) -> PyResult<()> {
        check_range("energy", energy, 0.0, 1e90).map_err(raised)?;
        let energy = energy / Species::Electrons.rest_energy();
        self.0.inject(Injection { energy, slope, momentum: self.0.grid().edges()[0] }, 0.0).map(drop).map_err(raised)
    }

    /// What each gram of gas receives. `model` has keys of `[cosmic_rays]`.
    fn add_shock(&mut self, mach: f64, temperature: f64, model: Values) -> PyResult<()> {
        check_range("mach", mach, 1.0, 1e4).map_err(raised)?;
        check_range("temperature", temperature, 1.0, 1e12).map_err(raised)?;
        let model = host::acceleration(&toml_values(model)?.into_iter().collect()).map_err(raised)?;
        let injection = model.injection(&Shock::in_gas(mach, temperature), Species::Electrons);
        if injection.energy > 0.0 {
            self.0.inject(injection, 0.0).map_err(raised)?;
        }
        Ok(())
    }

    fn compress(&mut self, ratio: f64) -> PyResult<()> {
        self.0.compress(ratio).map_err(raised)
    }

    fn cool(&mut self, time: f64, field: f64, redshift: f64) -> PyResult<()> {
        check_range("time", time, 0.0, 1e19).map_err(raised)?;
        self.0.cool(loss_rate(field, redshift)? * time).map_err(raised)
    }

    /// `cooling` is the field and the redshift, if the electrons cool meanwhile.
    fn reaccelerate(&mut self, time: f64, acceleration_time: f64, cooling: Option<(f64, f64)>) -> PyResult<()> {
        check_range("time", time, 0.0, 1e19).map_err(raised)?;
        let loss_rate = cooling.map_or(Ok(0.0), |(field, redshift)| loss_rate(field, redshift))?;
        self.0.reaccelerate(time, acceleration_time, loss_rate * time).map_err(raised)
    }

    fn diffusion_warning(&self) -> Option<String> {
        self.0.diffusion_warning()
    }

    fn synchrotron_power(&self, py: Python, field: f64, frequencies: Vec<f64>) -> PyResult<Vec<f64>> {
        without_gil(py, || emission::synchrotron_power(&self.0, field, &frequencies))
    }

    fn cutoff(&self) -> f64 {
        self.0.cutoff()
    }

    /// The columns of the filled bins.
    fn bins(&self) -> BTreeMap<&'static str, Vec<f64>> {
        let bins = self.0.bins();
        let column = |value: fn(&Bin) -> f64| bins.iter().filter(|bin| bin.number > 0.0).map(value).collect();
        BTreeMap::from([
            ("p_low", column(|bin| bin.low)),
            ("p_high", column(|bin| bin.high)),
            ("number", column(|bin| bin.number)),
            ("energy", column(|bin| bin.energy * Species::Electrons.rest_energy())),
            ("slope", column(|bin| bin.slope)),
        ])
    }

    fn figure(&self, py: Python, factor: f64, unit: &str) -> PyResult<Forms> {
        without_gil(py, || host::spectrum_figure(&self.0, factor, unit)).map(forms)
    }
}
