//! Several arrays in one message.

use bytemuck::Pod;

#[derive(Default)]
pub(crate) struct Packet(Vec<u8>);

impl Packet {
    pub(crate) fn of_sections(sections: impl IntoIterator<Item = Vec<u8>>) -> Self {
        let mut packet = Self::default();
        sections.into_iter().for_each(|section| packet.put(section.into_iter()));
        packet
    }

    pub(crate) fn put<T: Pod>(&mut self, values: impl ExactSizeIterator<Item = T>) {
        let length = values.len() * size_of::<T>();
        self.0.extend(length.to_ne_bytes());
        let start = self.0.len();
        self.0.resize(start + length, 0);
        let places = self.0[start..].chunks_exact_mut(size_of::<T>());
        places.zip(values).for_each(|(place, value)| place.copy_from_slice(bytemuck::bytes_of(&value)));
    }
}

impl From<Packet> for Vec<u8> {
    fn from(packet: Packet) -> Self {
        packet.0
    }
}

/// Gives a packet's arrays in the order in which they were put; and after those, empty ones.
pub(crate) struct Unpacker<'a>(&'a [u8]);

impl<'a> Unpacker<'a> {
    pub(crate) fn new(packet: &'a [u8]) -> Self {
        Self(packet)
    }

    pub(crate) fn read<T: Pod>(&mut self) -> impl ExactSizeIterator<Item = T> + use<'a, T> {
        let (length, rest) =
            self.0.split_first_chunk().map_or((0, self.0), |(length, rest)| (usize::from_ne_bytes(*length), rest));
        self.0 = &rest[length..];
        rest[..length].chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned)
    }

    pub(crate) fn take<T: Pod>(&mut self) -> Vec<T> {
        self.read().collect()
    }

    /// All that are left.
    pub(super) fn sections(mut self) -> impl Iterator<Item = Vec<u8>> {
        std::iter::from_fn(move || (!self.0.is_empty()).then(|| self.take()))
    }
}
