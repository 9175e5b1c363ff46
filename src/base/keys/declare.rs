//! The macro that declares a table of keys.

/// Declares a struct whose fields are keys, and makes it a [`KeyTable`](super::KeyTable).
///
/// ```text
/// keys! {
///     pub(crate) struct View: Default {
///         #[heading = "View"]                  in the help, of this key and those after it
///         /// The slab's thickness.            the help
///         #[unset = "all the gas"]             what holds if it is not given, in words
///         #[range("1 km", "1000 Gpc")]
///         #[method(Length)]                    what its typed method takes, if it has one
///         pub depth: Option<Length>,
///         /// Multiplies the field.
///         pub field_scale: f64 = 1.0,          the default; a key that has none, and is no Option or list, is required
///         /// The fossils' slope.
///         #[or = 4.2]                          a default that the method `fossil_slope()` fills in
///         pub fossil_slope: Option<f64>,
///     }
///     includes { pub table: TableChoice, }     tables whose keys stand beside its own
///     others { pub is_found: bool, }           fields that are no keys
///     methods view_methods(settings.view);     a macro with the typed methods, for a type with `settings: Given<_>`
/// }
/// ```
macro_rules! keys {
    (
        $(#[$meta:meta])*
        $vis:vis struct $name:ident $(: $default_trait:ident)? {$(
            $(#[heading = $heading:literal])?
            $(#[doc = $help:literal])+
            $(#[unset = $unset:literal])?
            $(#[or = $fallback:expr])?
            $(#[range($low:expr, $high:expr)])?
            $(#[method $argument:tt])?
            $key_vis:vis $key:ident: $type:ty $(= $default:expr)?,
        )*}
        $(includes {$($part_vis:vis $part:ident: $part_type:ty,)*})?
        $(others {$($(#[$other_doc:meta])* $other_vis:vis $other:ident: $other_type:ty,)*})?
        $(methods $methods:ident $place:tt;)?
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        $vis struct $name {
            $($(#[doc = $help])+ $key_vis $key: $type,)*
            $($($part_vis $part: $part_type,)*)?
            $($($(#[$other_doc])* $other_vis $other: $other_type,)*)?
        }

        const _: () = {
            #[allow(unused_imports, reason = "not every table has a range")]
            use $crate::base::keys::{Bounded, Field, Form, Key, KeyTable, Kind, Value};
            use $crate::base::error::Result;

            impl $name {$($(
                #[allow(dead_code, reason = "some defaults are only shown")]
                pub(crate) fn $key(&self) -> <$type as Field>::Value {
                    self.$key.unwrap_or($fallback)
                }
            )?)*}

            impl KeyTable for $name {
                fn keys() -> Vec<Key> {
                    let mut keys = Vec::new();
                    $(
                        let default = None $(.or(Some($default)))? $(.or(Some(Some($fallback))))?;
                        let key = <$type as Field>::key(stringify!($key), concat!($($help),+), default);
                        let heading = keys.last().map_or("", |last: &Key| last.heading);
                        keys.push(Key {
                            heading: [$($heading,)? heading][0],
                            $(default: $unset.into(),)?
                            $(range: Some([<$type as Field>::show_bound($low), <$type as Field>::show_bound($high)]),)?
                            ..key
                        });
                    )*
                    $($(keys.extend(<$part_type>::keys());)*)?
                    keys
                }

                fn read_keys(table: &toml::Table) -> Result<Self> {
                    Ok(Self {
                        $($key: Field::read_from(table, stringify!($key), None $(.or(Some($default)))?)?,)*
                        $($($part: KeyTable::read_keys(table)?,)*)?
                        $($($other: Default::default(),)*)?
                    })
                }

                fn write_keys(&self, table: &mut toml::Table) {
                    $(self.$key.write_to(table, stringify!($key));)*
                    $($(self.$part.write_keys(table);)*)?
                }

                fn set_key(&mut self, key: &str, value: &toml::Value) -> Result<bool> {
                    match key {
                        $(stringify!($key) => self.$key.set(key, value).map(|()| true),)*
                        _ => Ok(false $($(|| self.$part.set_key(key, value)?)*)?),
                    }
                }

                fn check_ranges(&self) -> Result<()> {
                    $(if let Some(value) = self.$key.value() {
                        value.check().map_err(|error| error.within(stringify!($key)))?;
                        $(Bounded::require_within(value, stringify!($key), $low, $high)?;)?
                    })*
                    $($(self.$part.check_ranges()?;)*)?
                    Ok(())
                }
            }

            impl Value for $name {
                fn kind() -> Kind {
                    Kind::new("table", Form::Table)
                }

                fn read(value: &toml::Value) -> Result<Self> {
                    Self::from_table(value.as_table().ok_or_else(|| $crate::base::keys::refusal(value, "a table"))?)
                }

                fn write(&self) -> toml::Value {
                    self.to_table().into()
                }

                fn check(&self) -> Result<()> {
                    self.check_ranges()
                }
            }

            $(impl $default_trait for $name {
                fn default() -> Self {
                    Self::read_keys(&toml::Table::new()).expect("no key of this table is required")
                }
            })?
        };

        $crate::base::keys::keys!(@methods [$($methods $place)?] $([$key [$($help)+] $($argument)?])*);
    };

    (@methods [] $($keys:tt)*) => {};
    (@methods [$methods:ident $place:tt] $($keys:tt)*) => {
        macro_rules! $methods {
            () => { $($crate::base::keys::keys!(@method $place $keys);)* };
        }
        pub(crate) use $methods;
    };

    // `#[method(T)]` takes a `T`, `#[method(each T)]` any number of them, and `#[method(into T)]` what turns into one.
    (@method $place:tt [$key:ident $help:tt]) => {};
    (@method $place:tt [$key:ident $help:tt (each $item:ty)]) => {
        $crate::base::keys::keys!(@assign $place $key $help values: impl IntoIterator<Item = $item> => Vec::from_iter(values));
    };
    (@method $place:tt [$key:ident $help:tt (into $type:ty)]) => {
        $crate::base::keys::keys!(@assign $place $key $help value: impl Into<$type> => Into::<$type>::into(value));
    };
    (@method $place:tt [$key:ident $help:tt ($type:ty)]) => {
        $crate::base::keys::keys!(@assign $place $key $help value: $type => value);
    };
    (@assign ($given:ident $(.$part:ident)*) $key:ident [$($help:literal)+] $argument:ident: $type:ty => $value:expr) => {
        $(#[doc = $help])+
        pub fn $key(mut self, $argument: $type) -> Self {
            $crate::base::keys::Field::hold(&mut self.$given.assign(stringify!($key))$(.$part)*.$key, $value);
            self
        }
    };
}
pub(crate) use keys;

/// Lets serde take a table of keys, as the table that a pipeline would have.
macro_rules! serde_as_table {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                $crate::base::keys::KeyTable::to_table(self).serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let table = toml::Table::deserialize(deserializer)?;
                $crate::base::keys::KeyTable::from_table(&table).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_table;
