//! How values of each kind become named arrays.

use super::{Element, NamedArrays, size_of_element};
use bytemuck::{Pod, bytes_of, pod_read_unaligned};
use std::sync::Arc;

/// Use it through [`NamedArrays::put`] and [`NamedArrays::get`].
pub(crate) trait Saved: Clone {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays);
    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>>;
}

/// Declares a struct whose fields are saved under their own names. A field that is declared as `name: Type = default`
/// may be missing from a file, so a new field needs a default and nothing else. Renaming a field, or changing its type,
/// changes the file format.
macro_rules! saved {
    ($(#[$attribute:meta])* $visibility:vis struct $name:ident {
        $($(#[$doc:meta])* $field_visibility:vis $field:ident: $kind:ty $(= $default:expr)?,)*
    }) => {
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[$doc])* $field_visibility $field: $kind,)*
        }

        impl $crate::base::named_arrays::Saved for $name {
            fn save(values: &[&Self], name: &str, arrays: &mut $crate::base::named_arrays::NamedArrays) {
                $(arrays.put(&[name, stringify!($field)].join("."), values.iter().map(|value| &value.$field));)*
            }

            fn load(count: usize, name: &str, arrays: &$crate::base::named_arrays::NamedArrays) -> Option<Vec<Self>> {
                $(
                    let default = None$(.or(Some($default)))?;
                    let mut $field = arrays.get_or(&[name, stringify!($field)].join("."), count, default)?.into_iter();
                )*
                (0..count).map(|_| Some(Self { $($field: $field.next()?),* })).collect()
            }
        }
    };
}
pub(crate) use saved;

/// One or more numbers of one type, which make a row of a single array.
pub(crate) trait Numbers: Pod {
    const ELEMENT: Element;
}

/// Each type comes after its generic parameters, and with its element.
macro_rules! numbers {
    ($({$($generics:tt)*} $kind:ty = $element:expr;)*) => {$(
        impl<$($generics)*> Numbers for $kind {
            const ELEMENT: Element = $element;
        }

        impl<$($generics)*> Saved for $kind {
            fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
                let width = size_of::<Self>() / size_of_element(Self::ELEMENT);
                let bytes = arrays.bytes_mut(name, Self::ELEMENT, width as u32);
                bytes.reserve(values.len() * size_of::<Self>());
                values.iter().for_each(|value| bytes.extend_from_slice(bytes_of(*value)));
            }

            fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
                let array = arrays.0.get(name)?;
                let fits = array.element == Self::ELEMENT && array.bytes.len() == count * size_of::<Self>();
                fits.then(|| array.bytes.chunks_exact(size_of::<Self>()).map(pod_read_unaligned).collect())
            }
        }
    )*};
}

numbers! {
    {} u8 = *b"u1";
    {} u16 = *b"u2";
    {} u32 = *b"u4";
    {} u64 = *b"u8";
    {} f32 = *b"f4";
    {} f64 = *b"f8";
    {} glam::Vec3 = f32::ELEMENT;
    {} glam::DVec3 = f64::ELEMENT;
    {T: Numbers, const N: usize} [T; N] = T::ELEMENT;
}

/// As 0 or 1.
impl Saved for bool {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
        arrays.bytes_mut(name, u8::ELEMENT, 1).extend(values.iter().map(|value| u8::from(**value)));
    }

    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
        arrays.get::<u8>(name, count)?.into_iter().map(|byte| Self::try_from(byte).ok()).collect()
    }
}

/// `name.is_present` has all rows, and the other arrays have those of the values that are present.
impl<T: Saved> Saved for Option<T> {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
        arrays.put(&format!("{name}.is_present"), &Vec::from_iter(values.iter().map(|value| value.is_some())));
        arrays.put(name, values.iter().copied().flatten());
    }

    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
        let is_present: Vec<bool> = arrays.get(&format!("{name}.is_present"), count)?;
        let mut values = arrays.get(name, is_present.iter().filter(|is_present| **is_present).count())?.into_iter();
        Some(is_present.into_iter().map(|is_present| if is_present { values.next() } else { None }).collect())
    }
}

impl<T: Saved> Saved for Box<T> {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
        arrays.put(name, values.iter().map(|value| value.as_ref()));
    }

    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
        Some(arrays.get(name, count)?.into_iter().map(Self::new).collect())
    }
}

/// `name` has all values in turn, and `name.length` how many belong to each row.
impl Saved for Arc<[f32]> {
    fn save(values: &[&Self], name: &str, arrays: &mut NamedArrays) {
        arrays.put(&format!("{name}.length"), &Vec::from_iter(values.iter().map(|value| value.len() as u32)));
        let bytes = arrays.bytes_mut(name, f32::ELEMENT, 1);
        bytes.reserve(values.iter().map(|value| size_of_val(&value[..])).sum());
        values.iter().for_each(|value| bytes.extend_from_slice(bytemuck::cast_slice(value)));
    }

    fn load(count: usize, name: &str, arrays: &NamedArrays) -> Option<Vec<Self>> {
        let lengths: Vec<u32> = arrays.get(&format!("{name}.length"), count)?;
        let all: Vec<f32> = arrays.get(name, lengths.iter().map(|length| *length as usize).sum())?;
        let mut rest = &all[..];
        lengths.into_iter().map(|length| rest.split_off(..length as usize).map(Self::from)).collect()
    }
}
