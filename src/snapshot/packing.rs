//! What serde needs, besides its derived code, to take an open snapshot to another process.

use super::Piece;
use super::arrays::ArrayPiece;
use super::gadget::GadgetPiece;
use super::hdf5::Hdf5Piece;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A piece with its kind: borrowed on its way out, and owned on its way in.
#[derive(Serialize, Deserialize)]
pub(super) enum AnyPiece<Gadget, Hdf5, Arrays> {
    Gadget(Gadget),
    Hdf5(Hdf5),
    Arrays(Arrays),
}

pub(super) type BorrowedPiece<'a> = AnyPiece<&'a GadgetPiece, &'a Hdf5Piece, &'a ArrayPiece>;

impl Serialize for dyn Piece {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.with_kind().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Box<dyn Piece> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match AnyPiece::<GadgetPiece, Hdf5Piece, ArrayPiece>::deserialize(deserializer)? {
            AnyPiece::Gadget(piece) => Box::new(piece),
            AnyPiece::Hdf5(piece) => Box::new(piece),
            AnyPiece::Arrays(piece) => Box::new(piece),
        })
    }
}

/// For a field that is computed when it is first needed.
pub(super) mod if_known {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use std::sync::OnceLock;

    pub(crate) fn serialize<T: Serialize, S: Serializer>(cell: &OnceLock<T>, serializer: S) -> Result<S::Ok, S::Error> {
        cell.get().serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<OnceLock<T>, D::Error> {
        Ok(Option::<T>::deserialize(deserializer)?.map_or_else(OnceLock::new, OnceLock::from))
    }
}
