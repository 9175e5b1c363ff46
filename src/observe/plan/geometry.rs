//! Where a plan looks: its view, its pixels, their place on the sky, and what is measured on them.

use super::Plan;
use crate::base::error::{Error, Result, require};
use crate::base::log::Log;
use crate::base::memory::require_room;
use crate::base::units::{KPC, Length, MPC};
use crate::imaging::{Framing, MOST_PIXELS, Orientation, SkyGrid, View};
use crate::observe::settings::{ObservationSettings, Size};
use crate::observed::{Channel, RegionGrid, RegionSet};
use glam::{DVec2, DVec3};

const USUAL_PIXELS: usize = 512;

/// A grid that the mock is to be made on: north up, with square pixels, and about the mock's centre.
#[derive(Clone, Copy)]
pub(crate) struct GivenGrid {
    pub grid: SkyGrid,
    pub shape: [usize; 2],
}

/// The line of sight is given by `axis` or `inclination`, and the turn about it by `north` or `position_angle`.
pub(super) fn orientation(settings: &ObservationSettings) -> Result<Orientation> {
    let inclination = settings.inclination.map(|inclination| inclination.0.to_radians());
    require(
        inclination.is_none() || settings.axis.0 == DVec3::Z,
        "inclination",
        "and `axis` both give the line of sight; leave out one",
    )?;
    require(
        settings.position_angle.is_none() || settings.north.is_none(),
        "position_angle",
        "and `north` both turn the map; leave out one",
    )?;
    let position_angle = settings.position_angle.map(|angle| angle.0.to_radians());
    let axis = inclination.map_or(settings.axis.0, |angle| DVec3::new(angle.sin(), 0.0, angle.cos()));
    match (inclination, position_angle) {
        (Some(inclination), Some(angle)) => Ok(Orientation::inclined(inclination).turned_to(angle)),
        (Some(inclination), None) if settings.north.is_none() => Ok(Orientation::inclined(inclination)),
        (None, Some(angle)) => Orientation::new(axis, Some(axis.cross(DVec3::X)))
            .map(|x_to_the_west| x_to_the_west.turned_to(angle))
            .ok_or_else(|| Error::setting("position_angle", "is that of x, which lies along `axis`; use `north`")),
        _ => Orientation::new(axis, settings.north.map(|north| north.0))
            .ok_or_else(|| Error::setting("north", "lies along `axis`; choose a direction across it")),
    }
}

impl Plan {
    fn cm(&self, key: &str, size: Option<Size>) -> Result<Option<f64>> {
        size.map(|size| size.cm(key, self.distance())).transpose()
    }

    /// A trial view meets now what would be wrong with the real one. An unknown width is taken as harmless.
    pub(super) fn check_geometry(&self) -> Result<()> {
        let settings = &self.settings;
        settings.halo.map_or(Ok(()), |number| number.require_within("halo", 1, 1_000_000))?;
        require(
            settings.halo.is_none() || settings.center.is_none(),
            "halo",
            "and `center` both place the view; leave out one",
        )?;
        self.profile_ends()?;
        self.profile_width()?;
        let framing = self.framing(None)?;
        let harmless = self.cm("pixel_size", self.settings.pixel_size)?.unwrap_or(MPC).max(self.widest_beam());
        let view = self.view(framing, DVec3::ZERO, framing.width.unwrap_or(1.01 * harmless), &Log::new(true))?;
        if framing.width.is_some() || settings.pixel_size.is_some() {
            self.check_arrays(&view, &Log::new(true))?;
        }
        self.regions(&view).map(drop)
    }

    pub(crate) fn framing(&self, period: Option<DVec3>) -> Result<Framing> {
        let settings = &self.settings;
        let width = self.cm("width", settings.width)?;
        let pixel = self.cm("pixel_size", settings.pixel_size)?;
        require(width.is_none_or(|width| (1e5..1e30).contains(&width)), "width", "must be above 0 and below 300 Gpc")?;
        require(
            pixel.is_none_or(|pixel| (1e2..1e29).contains(&pixel)),
            "pixel_size",
            "must be above 0 and below 30 Gpc",
        )?;
        Ok(Framing {
            orientation: self.orientation,
            centre: settings.center.map(|centre| centre.vector(Length::cgs)),
            width: width.or(pixel.zip(settings.pixels).map(|(pixel, pixels)| pixel * pixels.0 as f64)),
            depth: settings.depth.map(Length::cgs),
            period,
            middle_of_gas: None,
        })
    }

    /// In cm.
    pub(crate) fn widest_beam(&self) -> f64 {
        self.bands.iter().filter_map(|band| Some(band.beam?.major * self.distance()?)).fold(0.0, f64::max)
    }

    /// In cm.
    fn narrowest_beam(&self) -> Option<f64> {
        self.bands.iter().filter_map(|band| Some(band.beam?.minor * self.distance()?)).reduce(f64::min)
    }

    /// The shape of a map `width` cm wide, and a pixel's side in cm.
    fn pixels(&self, width: f64) -> Result<([usize; 2], f64)> {
        if let Some(GivenGrid { grid, shape }) = self.given_grid {
            return Ok((shape, grid.pixel() * self.distance().unwrap_or(1.0)));
        }
        if let Some(pixel) = self.cm("pixel_size", self.settings.pixel_size)? {
            let pixels = (width / pixel * (1.0 - 1e-9)).ceil();
            let problem = format!(
                "gives {pixels:e} pixels a side, and the limit is {MOST_PIXELS}; choose larger pixels or a smaller `width`"
            );
            require(pixels <= MOST_PIXELS as f64, "pixel_size", problem)?;
            return Ok(([pixels as usize; 2], pixel));
        }
        let three_to_a_beam = self.narrowest_beam().map_or(0, |beam| (3.0 * width / beam).min(2048.0) as usize);
        let usual = three_to_a_beam.max(self.pixels_for_arrays(width)).next_multiple_of(64).max(USUAL_PIXELS);
        let pixels = self.settings.pixels.map_or(usual, |pixels| pixels.0);
        Ok(([pixels; 2], width / pixels as f64))
    }

    /// Cuts a view `width` cm wide into pixels.
    pub(crate) fn view(&self, framing: Framing, centre: DVec3, width: f64, log: &Log) -> Result<View> {
        let (shape @ [columns, rows], pixel) = self.pixels(width)?;
        let planes = self.bands.len() * if self.is_polarised() { 16 } else { 5 } + 5 * self.maps().len() + 12;
        require_room(8.0 * planes as f64 * (columns * rows) as f64, "pixels", "use fewer pixels, frequencies or maps")?;
        require(
            self.widest_beam() <= pixel * columns.max(rows) as f64,
            "beam",
            "is wider than the whole map; choose a larger `width`",
        )?;
        if self.narrowest_beam().is_some_and(|beam| beam < 2.0 * pixel) {
            log.warn("the beam spans fewer than 2 pixels: fluxes are right, but peaks and noise are not those of that beam; use more pixels or a smaller width");
        }
        let middle = centre - (self.centre_from_middle(shape) * pixel).extend(0.0);
        let view = framing.view(middle, shape, pixel);
        Ok(self
            .given_grid
            .map_or(view, |given| view.shifted(view.half.truncate() - given.grid.reference_pixel * pixel)))
    }

    /// Where `center`, `ra` and `dec` lie, in pixels from the middle of a map of this `shape`. WSClean takes the pixel
    /// N/2 + 1, counted from 1, for the phase centre.
    fn centre_from_middle(&self, shape: [usize; 2]) -> DVec2 {
        let is_on_pixel = self.is_for_wsclean() && self.given_grid.is_none();
        DVec2::from_array(shape.map(|pixels| if is_on_pixel && pixels % 2 == 0 { 0.5 } else { 0.0 }))
    }

    /// `None` without maps of fluxes: the others then have axes in kpc.
    pub(crate) fn sky_grid(&self, view: &View) -> Option<SkyGrid> {
        let reference = DVec2::new(self.settings.ra.0, self.settings.dec.0).map(f64::to_radians);
        let reference_pixel = view.half.truncate() / view.pixel + self.centre_from_middle(view.shape);
        let own = SkyGrid::north_up(reference, reference_pixel, view.pixel / self.distance()?);
        let has_fluxes = self.has_radio() || !self.photon_bands.is_empty();
        has_fluxes.then_some(self.given_grid.map_or(own, |given| given.grid))
    }

    /// On the map of the first band.
    pub(crate) fn regions(&self, view: &View) -> Result<RegionSet> {
        self.regions_of_band(view, 0)
    }

    pub(crate) fn regions_of_band(&self, view: &View, index: usize) -> Result<RegionSet> {
        let Some(grid) = self.sky_grid(view).filter(|_| self.has_radio()) else { return Ok(RegionSet::default()) };
        let channel = Channel { index, frequency: self.bands[index].frequency, width: 0.0 };
        let region_set =
            RegionSet::new(&self.regions, &RegionGrid::of_mock(grid, view.shape, view.pixel / KPC, channel))?;
        let has_region = !region_set.regions.is_empty() || region_set.exclusions.is_empty();
        require(has_region, "regions", "has only exclusions; add a region to measure")?;
        Ok(region_set)
    }

    /// In cm from the map's centre, if they are given.
    pub(crate) fn profile_ends(&self) -> Result<Option<[DVec2; 2]>> {
        let ends = self.settings.profile.iter().map(|size| size.cm("profile", self.distance()));
        match ends.collect::<Result<Vec<_>>>()?[..] {
            [] => Ok(None),
            [x1, y1, x2, y2] if [x1, y1] != [x2, y2] => Ok(Some([DVec2::new(x1, y1), DVec2::new(x2, y2)])),
            _ => Err(Error::setting("profile", "takes x and y of its start, then of a different end")),
        }
    }

    /// In cm, if it is given.
    pub(crate) fn profile_width(&self) -> Result<Option<f64>> {
        let width = self.cm("profile_width", self.settings.profile_width)?;
        require(width.is_none_or(|width| width > 0.0), "profile_width", "must be above 0")?;
        Ok(width)
    }
}
