//! The part of space that a map shows, and where in it a particle falls.

use super::KernelProjection;
use crate::base::units::KPC;
use glam::{DMat3, DVec2, DVec3};
use std::f64::consts::FRAC_PI_2;

/// The map's axes in the snapshot's coordinates.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Orientation {
    /// Takes an offset to its parts to the right (west), up (north) and towards the observer.
    pub to_view: DMat3,
}

impl Orientation {
    /// `axis` points at the observer. `None` if it is zero, or along `north`.
    pub(crate) fn new(axis: DVec3, north: Option<DVec3>) -> Option<Self> {
        let towards = axis.try_normalize()?;
        let usual_north = DVec3::AXES[(towards.abs().max_position() + 2) % 3];
        let right = Some(north.unwrap_or(usual_north).try_normalize()?.cross(towards))
            .filter(|right| right.length() > 1e-6)?
            .normalize();
        Some(Self { to_view: DMat3::from_cols(right, towards.cross(right), towards).transpose() })
    }

    /// The x axis leaves the sky's plane towards the observer by `inclination`, and points west; y points north.
    pub(crate) fn inclined(inclination: f64) -> Self {
        Self { to_view: DMat3::from_rotation_y(-inclination) }
    }

    /// The same view turned about the line of sight, so that what pointed west points to `position_angle`, which
    /// counts from north through east.
    pub(crate) fn turned_to(self, position_angle: f64) -> Self {
        Self { to_view: DMat3::from_rotation_z(position_angle + FRAC_PI_2) * self.to_view }
    }

    pub(crate) fn apply(&self, vector: DVec3) -> DVec3 {
        self.to_view * vector
    }

    /// The direction to the observer.
    pub(crate) fn towards(&self) -> DVec3 {
        self.to_view.row(2)
    }

    /// For each of the view's axes, the coordinate axis that it lies along, if any.
    fn alignment(&self) -> [Option<usize>; 3] {
        [0, 1, 2].map(|axis| {
            Some(self.to_view.row(axis).abs()).filter(|row| row.max_element() > 1.0 - 1e-12).map(DVec3::max_position)
        })
    }

    /// The name of the coordinate that grows along one of the view's axes, if one does.
    pub(crate) fn coordinate(&self, axis: usize) -> Option<&'static str> {
        self.alignment()[axis].filter(|&along| self.to_view.row(axis)[along] > 0.0).map(|along| ["x", "y", "z"][along])
    }
}

/// The box, along the view's axes, that holds all kernels.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Extent {
    pub low: DVec3,
    pub high: DVec3,
}

impl Extent {
    pub(crate) const EMPTY: Self = Self { low: DVec3::INFINITY, high: DVec3::NEG_INFINITY };

    pub(crate) fn of_kernel(centre: DVec3, support: f64) -> Self {
        // Wide kernels are laid on coarse cells, and reach a little farther there.
        Self { low: centre - 1.4 * support, high: centre + 1.4 * support }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

/// What the user fixed of a view, in cm. The rest follows from the gas.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Framing {
    pub orientation: Orientation,
    pub centre: Option<DVec3>,
    pub width: Option<f64>,
    pub depth: Option<f64>,
    pub period: Option<DVec3>,
    /// In a periodic box without a `centre`: the point around which the gas lies together.
    pub middle_of_gas: Option<DVec3>,
}

impl Framing {
    /// Where a particle is along the view's axes. In a periodic box that is its image nearest to the centre.
    #[inline]
    pub(crate) fn locate(&self, position: DVec3) -> DVec3 {
        let wrapped =
            self.period.map_or(position, |size| position - size * ((position - self.middle()) / size).round());
        self.orientation.apply(wrapped)
    }

    /// The middle of the copy of a periodic box that is shown.
    #[inline]
    fn middle(&self) -> DVec3 {
        self.centre.or(self.middle_of_gas).unwrap_or(0.5 * self.period.unwrap_or_default())
    }

    /// Whether a view of this `size` lies oblique in a periodic box, and is no larger than the box in those
    /// directions. It is then filled with the periodic images; a larger one shows the gas once.
    fn is_tiled(&self, size: DVec3) -> bool {
        let Some(period) = self.period else { return false };
        let alignment = self.orientation.alignment();
        let fits = |axis: usize| size[axis] * (self.orientation.to_view.row(axis) / period).length() <= 1.0 + 1e-9;
        alignment.contains(&None) && (0..3).filter(|&axis| alignment[axis].is_none()).all(fits)
    }

    /// The box's side along each of the view's axes; infinite where the view does not wrap.
    fn periods(&self) -> DVec3 {
        DVec3::from_array(
            self.orientation
                .alignment()
                .map(|along| self.period.zip(along).map_or(f64::INFINITY, |(size, along)| size[along])),
        )
    }

    /// The centre along the view's axes, and the width, for gas whose [`locate`](Self::locate)d kernels fill `extent`.
    pub(crate) fn fit(&self, extent: Extent) -> (DVec3, f64) {
        let periods = self.periods();
        let spans = extent.high - extent.low;
        let of_box = self.orientation.apply(self.middle());
        let middle = DVec3::select(spans.cmpge(periods), of_box, 0.5 * (extent.low + extent.high));
        let centre = self.centre.map_or(middle, |centre| self.orientation.apply(centre));
        let widths = (2.0 * (extent.high - centre).max(centre - extent.low)).min(periods);
        (centre, self.width.unwrap_or(widths.x.max(widths.y)))
    }

    pub(crate) fn view(mut self, centre: DVec3, shape: [usize; 2], pixel: f64) -> View {
        self.centre = Some(self.orientation.to_view.transpose() * centre);
        let size = DVec3::new(shape[0] as f64 * pixel, shape[1] as f64 * pixel, self.depth.unwrap_or(f64::INFINITY));
        // A view larger than the box shows the gas once, and wraps at its own edges.
        let repeats = self.periods().max(size);
        // A width may have been rounded up to whole pixels.
        let is_tiled = self.is_tiled(size - DVec3::new(pixel, pixel, 0.0));
        View { framing: self, centre, shape, pixel, per_pixel: pixel.recip(), half: 0.5 * size, repeats, is_tiled }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct View {
    framing: Framing,
    /// Along the view's axes.
    pub centre: DVec3,
    pub shape: [usize; 2],
    /// A pixel's side in cm.
    pub pixel: f64,
    per_pixel: f64,
    pub half: DVec3,
    repeats: DVec3,
    is_tiled: bool,
}

impl View {
    pub(crate) fn orientation(&self) -> &Orientation {
        &self.framing.orientation
    }

    /// Moved across the sky by `offset` cm. A periodic box still wraps about the old centre, and is shown once.
    pub(crate) fn shifted(self, offset: DVec2) -> Self {
        let around_old_centre = 2.0 * (self.half + offset.abs().extend(0.0));
        Self { centre: self.centre + offset.extend(0.0), repeats: self.repeats.max(around_old_centre), ..self }
    }

    /// The centre in the snapshot's coordinates.
    pub(crate) fn position(&self) -> DVec3 {
        self.framing.centre.unwrap_or_default()
    }

    /// From pixels off the map's corner to kpc along the view's axes.
    pub(crate) fn in_kpc(&self, pixel: DVec2) -> DVec2 {
        (self.centre.truncate() - self.half.truncate() + pixel * self.pixel) / KPC
    }

    #[inline]
    fn offset(&self, position: DVec3) -> DVec3 {
        self.framing.locate(position) - self.centre
    }

    /// From an `offset` off the view's centre to pixels off the map's corner.
    #[inline(always)]
    pub(super) fn in_pixels(&self, offset: DVec3) -> DVec2 {
        (offset + self.half).truncate() * self.per_pixel
    }

    /// The offset of a `position` from the view's centre, if all within `reach` of it is in view and has no periodic images.
    #[inline]
    pub(super) fn offset_if_whole(&self, position: DVec3, reach: DVec3) -> Option<DVec3> {
        let offset = self.framing.period.is_none().then(|| self.offset(position))?;
        (offset.abs() + reach).cmple(self.half).all().then_some(offset)
    }

    /// Whether the view can show anything that lies within `reach` of `position`, along the view's axes.
    pub(crate) fn may_show(&self, position: DVec3, reach: DVec3) -> bool {
        let offset = self.offset(position);
        let limits = self.half + reach + self.pixel;
        let mut is_near = false;
        self.for_each_oblique_image(offset, limits, |image| is_near |= image.abs().cmple(limits).all());
        // In an oblique view of a whole box, what lies beyond one face appears at the other.
        let is_at_face = |size: DVec3| {
            let from_centre = self.orientation().to_view.transpose() * offset;
            self.wraps_obliquely() && (from_centre.abs() + reach.length()).cmpgt(0.5 * size).any()
        };
        is_near || (!self.is_tiled && self.framing.period.is_some_and(is_at_face))
    }

    /// Whether it is of a periodic box whose sides do not all lie along its axes.
    pub(crate) fn wraps_obliquely(&self) -> bool {
        self.framing.period.is_some() && self.orientation().alignment().contains(&None)
    }

    /// Hands `visit` the `offset` from the view's centre, or in a tiled view those of its images across the box's
    /// oblique sides that may come within `reach` of that centre.
    #[inline]
    fn for_each_oblique_image(&self, offset: DVec3, reach: DVec3, mut visit: impl FnMut(DVec3)) {
        let Some(period) = self.framing.period.filter(|_| self.is_tiled) else { return visit(offset) };
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let side = self.framing.orientation.to_view.col(axis);
            let (first, last) = if side.abs().max_element() > 1.0 - 1e-12 {
                (0, 0)
            } else {
                // The depth is infinite only along one of the box's other sides.
                let span = side.abs().dot(DVec3::select(reach.is_finite_mask(), reach, DVec3::ZERO));
                let copies = |distance: f64| (distance / period[axis]).floor().min(64.0) as i32;
                (-copies(span + side.dot(offset)), copies(span - side.dot(offset)))
            };
            (first..=last).map(move |copy| side * (f64::from(copy) * period[axis]))
        });
        for x in x {
            for y in y.clone() {
                z.clone().for_each(|z| visit(offset + x + y + z));
            }
        }
    }

    /// Hands `visit` each periodic image that the view shows of a kernel: its centre in pixels from the map's
    /// corner, its height above the view's centre, and the share of it that lies in the slab.
    #[inline]
    pub(crate) fn for_each_image(
        &self,
        projection: &KernelProjection,
        position: DVec3,
        support: f64,
        visit: impl FnMut(DVec2, f64, f64),
    ) {
        self.for_each_image_within(projection, position, support, support, visit);
    }

    /// The same for a kernel of this `radius` on the sky, and this `support` along the line of sight.
    #[inline(always)]
    pub(crate) fn for_each_image_within(
        &self,
        projection: &KernelProjection,
        position: DVec3,
        radius: f64,
        support: f64,
        mut visit: impl FnMut(DVec2, f64, f64),
    ) {
        let reach = self.half + 1.4 * DVec3::new(radius, radius, support) + self.pixel;
        let offset = self.offset(position);
        if self.framing.period.is_some() {
            self.for_each_oblique_image(offset, reach, |offset| {
                self.for_each_aligned_image(offset, reach, |image| self.show(projection, image, support, &mut visit));
            });
        } else if offset.abs().cmple(reach).all() {
            self.show(projection, offset, support, &mut visit);
        }
    }

    /// Visits an image at this `offset` from the view's centre, if any of it is in the slab.
    #[inline(always)]
    fn show(
        &self,
        projection: &KernelProjection,
        offset: DVec3,
        support: f64,
        visit: &mut impl FnMut(DVec2, f64, f64),
    ) {
        let share = projection.share_between(-self.half.z - offset.z, self.half.z - offset.z, support);
        if share > 0.0 {
            visit(self.in_pixels(offset), offset.z, share);
        }
    }

    /// The same across the box's sides that lie along the view's axes.
    #[inline]
    fn for_each_aligned_image(&self, offset: DVec3, reach: DVec3, mut show: impl FnMut(DVec3)) {
        if (offset.abs() + reach).cmple(self.repeats).all() {
            if offset.abs().cmple(reach).all() {
                show(offset);
            }
            return;
        }
        let images = |axis: usize| {
            let place = offset[axis];
            let repeat = self.repeats[axis];
            let count = |distance: f64| {
                if repeat.is_finite() {
                    (distance / repeat).floor().min(64.0) as i32
                } else {
                    -i32::from(distance < 0.0)
                }
            };
            (-count(reach[axis] + place)..=count(reach[axis] - place))
                .map(move |copy| if copy == 0 { place } else { place + f64::from(copy) * repeat })
        };
        for height in images(2) {
            for x in images(0) {
                images(1).for_each(|y| show(DVec3::new(x, y, height)));
            }
        }
    }
}
