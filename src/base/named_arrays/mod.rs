//! Arrays of numbers with names: the form in which the solver's state is stored, and sent to other ranks.
//!
//! A struct that is declared within [`saved!`] has one array for each field, such as `gas.fluid.density`, with a row for
//! each particle. Arrays that no field asks for are ignored.

mod saved;

pub(crate) use saved::{Numbers, Saved, saved};

use std::collections::BTreeMap;

/// A type of number, as NumPy writes it: `u` or `f`, and the size in bytes.
pub(crate) type Element = [u8; 2];

const _: () = assert!(cfg!(target_endian = "little"), "stored numbers are little-endian");

pub(crate) fn size_of_element(element: Element) -> usize {
    element[1].saturating_sub(b'0').into()
}

#[derive(Debug)]
pub(crate) struct Array {
    pub element: Element,
    /// The numbers in a row.
    pub width: u32,
    pub bytes: Vec<u8>,
}

impl Array {
    pub(crate) fn rows(&self) -> usize {
        self.bytes.len() / (size_of_element(self.element) * self.width as usize).max(1)
    }
}

#[derive(Debug, Default)]
pub(crate) struct NamedArrays(pub BTreeMap<String, Array>);

impl NamedArrays {
    /// Appends a row for each of the `values` to the arrays of this `name`. Without values there are no arrays.
    pub(crate) fn put<'a, T: Saved + 'a>(&mut self, name: &str, values: impl IntoIterator<Item = &'a T>) {
        let values = Vec::from_iter(values);
        if !values.is_empty() {
            T::save(&values, name, self);
        }
    }

    /// `None` if an array without a default is missing, or if any has another type or length.
    pub(crate) fn get<T: Saved>(&self, name: &str, count: usize) -> Option<Vec<T>> {
        if count == 0 { Some(Vec::new()) } else { T::load(count, name, self) }
    }

    /// The same for a single value.
    pub(crate) fn get_one<T: Saved>(&self, name: &str) -> Option<T> {
        self.get(name, 1)?.pop()
    }

    /// The same, with the `default` for all rows if there is no array of this `name` or of its fields.
    pub(crate) fn get_or<T: Saved>(&self, name: &str, count: usize, default: Option<T>) -> Option<Vec<T>> {
        let is_part =
            |key: &String| key.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        match default.filter(|_| !self.0.keys().any(is_part)) {
            Some(default) => Some(vec![default; count]),
            None => self.get(name, count),
        }
    }

    /// 0 if there is no such array.
    pub(crate) fn rows(&self, name: &str) -> usize {
        self.0.get(name).map_or(0, Array::rows)
    }

    /// Of the array of this `name`, which is made if it is new.
    pub(crate) fn bytes_mut(&mut self, name: &str, element: Element, width: u32) -> &mut Vec<u8> {
        &mut self.0.entry(name.into()).or_insert(Array { element, width, bytes: Vec::new() }).bytes
    }

    /// Each array is its name's length (u16), its name, its element, its width (u32), its length in bytes (u64) and its bytes.
    pub(crate) fn into_bytes(self) -> Vec<u8> {
        let mut all = Vec::with_capacity(self.0.iter().map(|(name, array)| 16 + name.len() + array.bytes.len()).sum());
        for (name, Array { element, width, bytes }) in self.0 {
            all.extend((name.len() as u16).to_le_bytes());
            all.extend(name.as_bytes());
            all.extend(element);
            all.extend(width.to_le_bytes());
            all.extend((bytes.len() as u64).to_le_bytes());
            all.extend(bytes);
        }
        all
    }

    /// `None` if the `bytes` end within an array.
    pub(crate) fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
            bytes.split_off(..N)?.try_into().ok()
        }
        let mut arrays = Self::default();
        while !bytes.is_empty() {
            let name_length = u16::from_le_bytes(take(&mut bytes)?);
            let name = str::from_utf8(bytes.split_off(..name_length.into())?).ok()?;
            let element = take(&mut bytes)?;
            let width = u32::from_le_bytes(take(&mut bytes)?);
            let length = u64::from_le_bytes(take(&mut bytes)?);
            arrays.0.insert(name.into(), Array { element, width, bytes: bytes.split_off(..length as usize)?.to_vec() });
        }
        Some(arrays)
    }
}

#[cfg(test)]
mod tests {
    use super::{NamedArrays, saved};
    use glam::Vec3;
    use std::sync::Arc;

    saved! {
        #[derive(Clone, Debug, PartialEq)]
        struct Earlier {
            id: u64,
            velocity: Vec3,
        }
    }

    saved! {
        #[derive(Clone, Debug, PartialEq)]
        struct Later {
            id: u64,
            velocity: Vec3,
            velocity_dispersion: f32 = 2.5,
            bins: Option<Arc<[f32]>> = None,
        }
    }

    const EARLIER: [Earlier; 2] = [Earlier { id: 7, velocity: Vec3::X }, Earlier { id: u64::MAX, velocity: Vec3::Z }];

    fn later(velocity_dispersion: f32, bins: Option<Arc<[f32]>>) -> Vec<Later> {
        let [first, second] =
            EARLIER.map(|Earlier { id, velocity }| Later { id, velocity, velocity_dispersion, bins: None });
        vec![first, Later { bins, ..second }]
    }

    fn bytes_of<T: super::Saved>(values: &[T]) -> Vec<u8> {
        let mut arrays = NamedArrays::default();
        arrays.put("gas", values);
        arrays.into_bytes()
    }

    fn stored<T: super::Saved>(values: &[T]) -> NamedArrays {
        NamedArrays::from_bytes(&bytes_of(values)).unwrap()
    }

    #[test]
    fn values_come_back_as_they_were() {
        let values = later(0.1, Some([1.0, 2.0, 3.0].into()));
        assert_eq!(stored(&values).get("gas", 2), Some(values));
    }

    #[test]
    fn a_missing_array_gets_its_default() {
        assert_eq!(stored(&EARLIER).get("gas", 2), Some(later(2.5, None)));
    }

    #[test]
    fn an_unknown_array_is_ignored() {
        assert_eq!(stored(&later(0.1, Some([1.0].into()))).get("gas", 2), Some(EARLIER.to_vec()));
    }

    #[test]
    fn a_missing_array_without_a_default_is_refused() {
        let mut arrays = stored(&EARLIER);
        arrays.0.remove("gas.velocity");
        assert_eq!(arrays.get::<Later>("gas", 2), None);
    }

    #[test]
    fn an_array_of_another_type_or_length_is_refused() {
        assert_eq!(stored(&EARLIER).get::<f64>("gas.id", 2), None);
        assert_eq!(stored(&EARLIER).get::<u64>("gas.id", 3), None);
    }

    #[test]
    fn bytes_that_end_early_are_refused() {
        let bytes = bytes_of(&EARLIER);
        for end in 0..bytes.len() {
            assert_eq!(NamedArrays::from_bytes(&bytes[..end]).and_then(|arrays| arrays.get::<Earlier>("gas", 2)), None);
        }
    }
}
