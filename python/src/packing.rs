//! Values as bytes, on their way to another process of the same version. They are no format for keeping results.

use radiorelic::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn pack(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = format!("{VERSION}\n").into_bytes();
    rmp_serde::encode::write(&mut bytes, value)
        .map_err(|cause| Error::Failed(format!("cannot pickle this: {cause}")))?;
    Ok(bytes)
}

pub fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let contents = bytes.strip_prefix(format!("{VERSION}\n").as_bytes());
    contents.and_then(|contents| rmp_serde::from_slice(contents).ok()).ok_or_else(|| {
        Error::Input(format!(
            "this was not pickled by this radiorelic, version {VERSION}; load it with the one that did, and write its files"
        ))
    })
}
