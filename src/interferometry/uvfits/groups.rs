//! How the numbers of one row lie in its bytes.

use crate::formats::Cards;
use rustfft::num_complex::Complex32;

/// What is wrong with a file, worded to follow its name.
pub(super) type Parsed<T> = Result<T, String>;

/// One axis of a row's data.
#[derive(Clone, Copy, Debug)]
pub(super) struct GroupAxis {
    pub length: usize,
    /// In numbers.
    stride: usize,
    /// The coordinate of its first place.
    pub first: f64,
    pub step: f64,
}

/// A parameter of each row. It is the sum of all that have its name, each with its place, its scale and its zero.
pub(super) struct Parameter(Vec<(usize, f64, f64)>);

pub(super) struct Groups {
    pub rows: usize,
    /// The bytes of a number.
    width: usize,
    /// Their names, scales and zeros.
    parameters: Vec<(String, f64, f64)>,
    axes: Vec<(String, GroupAxis)>,
    has_weights: bool,
    /// Of each real part among a row's data: by spectral window, then by channel, and then by product.
    pub places: Vec<usize>,
}

impl Groups {
    /// The file has this `length` in bytes.
    pub(super) fn new(cards: &Cards, length: u64) -> Parsed<Self> {
        let count = |key: &str| cards.number(key).filter(|count| *count >= 0.0).map(|count| count as usize);
        let needed = |key: &str| count(key).ok_or(format!("is damaged: its header has no {key}"));
        if cards.text("GROUPS") != Some("T") || count("NAXIS1") != Some(0) {
            return Err("is a FITS file without visibilities in random groups; export them as UVFITS".into());
        }
        let is_scaled = cards.number("BSCALE").unwrap_or(1.0) != 1.0 || cards.number("BZERO").unwrap_or(0.0) != 0.0;
        let width = match cards.number("BITPIX") {
            Some(-32.0) if !is_scaled => 4,
            Some(-64.0) if !is_scaled => 8,
            _ => return Err("holds integers or scaled numbers; export it with plain floating-point ones".into()),
        };
        let mut axes = Vec::new();
        let mut stride = 1usize;
        for number in 2..=needed("NAXIS")?.min(999) {
            let key = |name: &str| format!("{name}{number}");
            let [value, pixel, step] = ["CRVAL", "CRPIX", "CDELT"].map(|name| cards.number(&key(name)));
            let step = step.unwrap_or(1.0);
            let first = value.unwrap_or(0.0) + (1.0 - pixel.unwrap_or(1.0)) * step;
            let length = needed(&key("NAXIS"))?;
            let name = plain_name(cards.text(&key("CTYPE")));
            // The phase centre is the axis's reference value, wherever its reference pixel is.
            let first = if ["RA", "DEC"].contains(&name.as_str()) { value.unwrap_or(f64::NAN) } else { first };
            axes.push((name, GroupAxis { length, stride, first, step }));
            stride = stride.saturating_mul(length);
        }
        let [rows, parameters] = [needed("GCOUNT")?, needed("PCOUNT")?];
        if rows == 0 || stride == 0 || parameters == 0 {
            return Err("holds no visibilities".into());
        } else if rows as f64 * (parameters as f64 + stride as f64) * width as f64 > length as f64 {
            return Err("is shorter than its header says; copy it again".into());
        }
        let parameter = |number: usize| {
            let [scale, zero] = ["PSCAL", "PZERO"].map(|name| cards.number(&format!("{name}{number}")));
            (plain_name(cards.text(&format!("PTYPE{number}"))), scale.unwrap_or(1.0), zero.unwrap_or(0.0))
        };
        let parameters = (1..=parameters).map(parameter).collect();
        let groups = Self { rows, width, parameters, axes, has_weights: false, places: Vec::new() };
        groups.with_places(stride)
    }

    /// A row's data are so many `numbers`.
    fn with_places(mut self, numbers: usize) -> Parsed<Self> {
        let [parts, products, channels] = [self.axis("COMPLEX")?, self.axis("STOKES")?, self.axis("FREQ")?];
        let windows = self.windows();
        let offsets = |axis: GroupAxis| (0..axis.length).map(move |place| place * axis.stride);
        let of_window = |window| {
            offsets(channels).flat_map(move |channel| offsets(products).map(move |product| window + channel + product))
        };
        self.places = offsets(windows).flat_map(of_window).collect();
        self.has_weights = parts.length == 3;
        let is_known =
            parts.stride == 1 && (2..=3).contains(&parts.length) && self.places.len() * parts.length == numbers;
        if is_known { Ok(self) } else { Err("has axes that are not those of UVFITS; export it again".into()) }
    }

    pub(super) fn axis(&self, name: &str) -> Parsed<GroupAxis> {
        let found = self.axes.iter().find(|(own, _)| own == name);
        found.map(|(_, axis)| *axis).ok_or(format!("is damaged: it has no axis {name}"))
    }

    pub(super) fn windows(&self) -> GroupAxis {
        self.axis("IF").unwrap_or(GroupAxis { length: 1, stride: 0, first: 1.0, step: 1.0 })
    }

    pub(super) fn parameter(&self, name: &str) -> Option<Parameter> {
        let parts = self.parameters.iter().enumerate().filter(|(_, (own, ..))| own == name);
        let parts = Vec::from_iter(parts.map(|(place, (_, scale, zero))| (place, *scale, *zero)));
        (!parts.is_empty()).then_some(Parameter(parts))
    }

    pub(super) fn parameter_bytes(&self) -> usize {
        self.parameters.len() * self.width
    }

    pub(super) fn data_bytes(&self) -> usize {
        self.places.len() * (2 + usize::from(self.has_weights)) * self.width
    }

    fn number(&self, bytes: &[u8], place: usize) -> f64 {
        super::table::real(&bytes[place * self.width..][..self.width])
    }

    /// In the `bytes` of one row's parameters.
    pub(super) fn value(&self, Parameter(parts): &Parameter, bytes: &[u8]) -> f64 {
        parts.iter().map(|(place, scale, zero)| self.number(bytes, *place) * scale + zero).sum()
    }

    /// The values and the weights in the `bytes` of one row's data.
    pub(super) fn decode(&self, bytes: &[u8]) -> impl Iterator<Item = (Complex32, f32)> {
        self.places.iter().map(|place| {
            let part = |part: usize| self.number(bytes, place + part) as f32;
            (Complex32::new(part(0), part(1)), if self.has_weights { part(2) } else { 1.0 })
        })
    }

    /// The way back.
    pub(super) fn encode(&self, values: &[Complex32], weights: &[f32], bytes: &mut [u8]) {
        for ((place, value), weight) in self.places.iter().zip(values).zip(weights) {
            let parts = &[value.re, value.im, *weight][..2 + usize::from(self.has_weights)];
            for (part, bytes) in parts.iter().zip(bytes[place * self.width..].chunks_exact_mut(self.width)) {
                match self.width {
                    4 => bytes.copy_from_slice(&part.to_be_bytes()),
                    _ => bytes.copy_from_slice(&f64::from(*part).to_be_bytes()),
                }
            }
        }
    }
}

/// Without the usual projection, as in `UU---SIN`, and without the mark of a second part, as in `_DATE`.
fn plain_name(name: Option<&str>) -> String {
    name.unwrap_or_default().to_uppercase().trim_end_matches("-SIN").trim_matches(['-', '_']).to_owned()
}
