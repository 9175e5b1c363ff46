//! Snapshots, and their gas as NumPy arrays.

use crate::packing::{pack, unpack};
use crate::without_gil;
use crate::work::Work;
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::prelude::{Bound, FromPyObject, PyResult, Python, pyclass, pymethods};
use pyo3::types::{PyDict, PyDictMethods};
use radiorelic::{GasArrays, host};

/// A dictionary of flat arrays in cgs, with every key. One that was not given is empty.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Arrays<'py> {
    positions: PyReadonlyArray1<'py, f64>,
    masses: PyReadonlyArray1<'py, f64>,
    densities: PyReadonlyArray1<'py, f64>,
    smoothing_lengths: PyReadonlyArray1<'py, f64>,
    velocities: PyReadonlyArray1<'py, f64>,
    internal_energies: PyReadonlyArray1<'py, f64>,
    magnetic_fields: PyReadonlyArray1<'py, f64>,
    unresolved_fields: PyReadonlyArray1<'py, f64>,
    mach_numbers: PyReadonlyArray1<'py, f64>,
    dissipation: PyReadonlyArray1<'py, f64>,
    star_forming: PyReadonlyArray1<'py, f64>,
    ids: PyReadonlyArray1<'py, u64>,
    momenta: PyReadonlyArray1<'py, f64>,
    electron_numbers: PyReadonlyArray1<'py, f32>,
    electron_slopes: PyReadonlyArray1<'py, f32>,
    electron_floors: PyReadonlyArray1<'py, f64>,
    electron_cutoffs: PyReadonlyArray1<'py, f64>,
    box_size: PyReadonlyArray1<'py, f64>,
}

fn scalars<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> PyResult<Vec<T>> {
    Ok(array.as_slice()?.to_vec())
}

fn vectors(array: &PyReadonlyArray1<f64>) -> PyResult<Vec<[f64; 3]>> {
    let (rows, _) = array.as_slice()?.as_chunks();
    Ok(rows.to_vec())
}

impl Arrays<'_> {
    /// A copy, which Python cannot change while it is observed.
    pub fn copied(&self) -> PyResult<GasArrays> {
        let mut gas = GasArrays::default();
        gas.positions = vectors(&self.positions)?;
        gas.masses = scalars(&self.masses)?;
        gas.densities = scalars(&self.densities)?;
        gas.smoothing_lengths = scalars(&self.smoothing_lengths)?;
        gas.velocities = vectors(&self.velocities)?;
        gas.internal_energies = scalars(&self.internal_energies)?;
        gas.magnetic_fields = vectors(&self.magnetic_fields)?;
        gas.unresolved_fields = scalars(&self.unresolved_fields)?;
        gas.mach_numbers = scalars(&self.mach_numbers)?;
        gas.dissipation = scalars(&self.dissipation)?;
        gas.star_forming = scalars(&self.star_forming)?;
        gas.ids = scalars(&self.ids)?;
        gas.momenta = scalars(&self.momenta)?;
        gas.electron_numbers = scalars(&self.electron_numbers)?;
        gas.electron_slopes = scalars(&self.electron_slopes)?;
        gas.electron_floors = scalars(&self.electron_floors)?;
        gas.electron_cutoffs = scalars(&self.electron_cutoffs)?;
        gas.box_size = vectors(&self.box_size)?.first().copied();
        Ok(gas)
    }
}

#[pyclass(frozen, from_py_object)]
#[derive(Clone)]
pub struct Snapshot(pub radiorelic::Snapshot);

#[pymethods]
impl Snapshot {
    fn load(&self, py: Python, work: &Work) -> PyResult<Self> {
        without_gil(py, || self.0.load(&work.options)).map(Self)
    }

    fn unloaded(&self) -> Option<Self> {
        host::unloaded(&self.0).map(Self)
    }

    /// Its state, and the contents of its file if that is temporary.
    fn pack(&self, py: Python) -> PyResult<(Vec<u8>, Vec<u8>)> {
        without_gil(py, || host::pack_snapshot(&self.0).and_then(|(state, file)| Ok((pack(&state)?, file))))
    }

    #[staticmethod]
    fn unpack(py: Python, state: &[u8], file: &[u8]) -> PyResult<Self> {
        without_gil(py, || host::unpack_snapshot(unpack(state)?, file)).map(Self)
    }

    /// As JSON, and as text.
    fn info(&self, py: Python) -> PyResult<(String, String)> {
        let info = without_gil(py, || self.0.info())?;
        Ok((serde_json::json!(info).to_string(), info.to_string()))
    }

    /// In the form of [`Arrays`].
    fn gas<'py>(&self, py: Python<'py>, work: &Work) -> PyResult<Bound<'py, PyDict>> {
        let gas = without_gil(py, || self.0.gas(&work.options))?;
        let doubles = [
            ("positions", gas.positions.into_flattened()),
            ("masses", gas.masses),
            ("densities", gas.densities),
            ("smoothing_lengths", gas.smoothing_lengths),
            ("velocities", gas.velocities.into_flattened()),
            ("internal_energies", gas.internal_energies),
            ("magnetic_fields", gas.magnetic_fields.into_flattened()),
            ("unresolved_fields", gas.unresolved_fields),
            ("mach_numbers", gas.mach_numbers),
            ("dissipation", gas.dissipation),
            ("star_forming", gas.star_forming),
            ("momenta", gas.momenta),
            ("electron_floors", gas.electron_floors),
            ("electron_cutoffs", gas.electron_cutoffs),
            ("box_size", gas.box_size.into_iter().flatten().collect()),
        ];
        let arrays = PyDict::new(py);
        for (name, values) in doubles {
            arrays.set_item(name, PyArray1::from_vec(py, values))?;
        }
        arrays.set_item("ids", PyArray1::from_vec(py, gas.ids))?;
        arrays.set_item("electron_numbers", PyArray1::from_vec(py, gas.electron_numbers))?;
        arrays.set_item("electron_slopes", PyArray1::from_vec(py, gas.electron_slopes))?;
        Ok(arrays)
    }
}
