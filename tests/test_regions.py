"""Drawings in every frame and both formats, against the pixels that Astropy finds in them."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from skies import CENTRE, KPC_PER_ARCSEC, SHAPE, compare, header, mock_of, on_sky, pixels_on_sky, warnings_of, write
from support import image, summary

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
FRAMES = {"fk5": "J2000", "icrs": "ICRS", "fk4": "B1950", "galactic": "GALACTIC", "ecliptic": "ECLIPTIC"}
# A turned and mirrored grid shows whether angles are taken on the sky.
CARDS = header(CROTA2=25.0, CDELT1=5 / 3600)
DATA = np.random.default_rng(3).uniform(1, 2, SHAPE)


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return mock_of(tmp_path_factory.mktemp("point"), (0, 0, 0))


class Drawing:
    """Offsets in arcseconds to the west and the north of a centre, in one frame."""

    def __init__(self, frame):
        self.frame = "barycentricmeanecliptic" if frame == "ecliptic" else frame
        self.centre = CENTRE.transform_to(self.frame, merge_attributes=False)
        self.is_equatorial = frame in ["fk5", "icrs", "fk4"]
        sky = pixels_on_sky(CARDS).transform_to(self.frame, merge_attributes=False)
        self.offsets = 1j * self.centre.separation(sky).arcsec * np.exp(1j * self.centre.position_angle(sky).rad)

    def turned(self, degrees):
        offsets = self.offsets * np.exp(-1j * np.radians(degrees))
        return offsets.real, offsets.imag

    def ellipse(self, a, b, degrees=0):
        x, y = self.turned(degrees)
        return np.hypot(x / a, y / b) < 1

    def box(self, width, height, degrees=0):
        x, y = self.turned(degrees)
        return (abs(x) < width / 2) & (abs(y) < height / 2)

    def sector(self, start, stop):
        return (np.angle(self.offsets, deg=True) - start) % 360 < stop - start

    def written(self, style, place=None):
        place = (place or self.centre).transform_to(self.frame, merge_attributes=False).spherical
        if style in ["", "deg"]:
            return f"{place.lon.deg:.9f}{style},{place.lat.deg:.9f}{style}"
        unit, between = ("hourangle", ":") if self.is_equatorial else ("deg", style)
        longitude = place.lon.to_string(unit, sep=between, precision=6)
        return f"{longitude},{place.lat.to_string('deg', sep=style, precision=6, alwayssign=True)}"


def assert_fluxes(mock, folder, text, masks):
    (folder / "drawing.txt").write_text(text)
    found = compare(mock, folder, write(folder / "real.fits", DATA, CARDS), "--regions", folder / "drawing.txt")
    sums = [region["observed_flux_jy"] * found["pixels_per_beam"] for region in found["regions"]]
    # A pixel or two lie on a rim, within what the definitions of a frame differ by.
    assert sums == pytest.approx([DATA[mask].sum() for mask in masks], abs=4.1)


CORNERS = [on_sky(CARDS, x, y) for x, y in [(9.5, 9.5), (49.5, 9.5), (9.5, 29.5)]]
ROWS, COLUMNS = np.indices(SHAPE)
TRIANGLE = (ROWS > 9.5) & (COLUMNS > 9.5) & (COLUMNS - 9.5 + 2 * (ROWS - 9.5) < 40)


@pytest.mark.parametrize("style", ["", ":"])
@pytest.mark.parametrize("frame", FRAMES)
def test_a_whole_drawing_of_ds9(mock, tmp_path, frame, style):
    drawing = Drawing(frame)
    at, ellipse, box, sector = drawing.written(style), drawing.ellipse, drawing.box, drawing.sector
    text = f"""# Region file format: DS9 version 4.1
global color=green dashlist=8 3 width=1 font="helvetica 10 normal roman" select=1 include=1 source=1
{frame}
# composite({at},0) || composite=1
circle({at},1.5') || # text={{A (north)}}
ellipse({at},120",50",35)
box({at},200",90",290) # color=red
polygon({",".join(drawing.written(style, corner) for corner in CORNERS)})
line({at},{at}) # line=0 1
# vector({at},50",20) vector=1
# text({at}) text={{circle(1,2,3)}}
point({at}) # point=x
annulus({at},40",80",120")
ellipse({at},60",30",120",60",35)
box({at},100",50",200",100",20)
panda({at},300,60,2,40",120",1)
epanda({at},0,90,1,60",40",150",100",1,35)
bpanda({at},90,270,1,60",40",240",160",1,35)
-circle({at},12")
box({at},300",10",70) # include=0
"""
    ring = ellipse(120, 120) & ~ellipse(40, 40)
    masks = [ellipse(90, 90), ellipse(120, 50, 35), box(200, 90, 290), TRIANGLE]
    masks += [ring & ellipse(80, 80), ring & ~ellipse(80, 80)]
    masks += [ellipse(120, 60, 35) & ~ellipse(60, 30, 35), box(200, 100, 20) & ~box(100, 50, 20)]
    masks += [ring & sector(-60, 0), ring & sector(0, 60)]
    masks += [ellipse(150, 100, 35) & ~ellipse(60, 40, 35) & sector(35, 125)]
    masks += [box(240, 160, 35) & ~box(60, 40, 35) & sector(125, 305)]
    assert_fluxes(mock, tmp_path, text, [mask & ~ellipse(12, 12) & ~box(300, 10, 70) for mask in masks])


@pytest.mark.parametrize(("frame", "style"), [("fk5", "."), ("fk4", "."), ("icrs", "deg"), ("galactic", "deg")])
def test_a_whole_drawing_of_casa(mock, tmp_path, frame, style):
    drawing = Drawing(frame)
    at, ellipse, box = f"[{drawing.written(style)}]", drawing.ellipse, drawing.box
    text = f"""#CRTFv0 CASA Region Text Format version 0
global coord={FRAMES[frame]}, color=blue
circle [{at}, 1.5arcmin] corr=[I], linewidth=1, label="north, coord=AZEL"
ellipse [{at}, [120arcsec, 50arcsec], 35deg] coord={FRAMES[frame]}
rotbox [{at}, [200arcsec, 90arcsec], 20deg]
annulus [{at}, [40arcsec, 80arcsec]]
poly [{", ".join(f"[{drawing.written(style, corner)}]" for corner in CORNERS)}]
box [[9.5pix, 19.5pix], [29.5pix, 24.5pix]]
symbol [{at}, .]
ann circle [{at}, 9arcsec]
text [{at}, 'a [label]']
-circle [{at}, 12arcsec]
"""
    masks = [ellipse(90, 90), ellipse(50, 120, 35), box(200, 90, 20), ellipse(80, 80) & ~ellipse(40, 40), TRIANGLE]
    masks += [(abs(COLUMNS - 19.5) < 10) & (abs(ROWS - 22) < 2.5)]
    assert_fluxes(mock, tmp_path, text, [mask & ~ellipse(12, 12) for mask in masks])


# Each has its header's changes and its side in pixels. On the mosaic, north turns by 8° from the middle to the shapes.
TURNED_GRIDS = {
    "mosaic": ({"CRVAL2": 78.6, "CRPIX1": 200.5, "CRPIX2": 200.5, "CDELT1": -0.012, "CDELT2": 0.012}, 400),
    "galactic": ({"CTYPE1": "GLON-SIN", "CTYPE2": "GLAT-SIN", "CRVAL1": 104.2, "CRVAL2": -5.0}, 130),
    "rotated": ({"CROTA2": -40.0}, 130),
}


def north_in_pixels(cards, x, y):
    """The angle of J2000's north from the second axis, anticlockwise."""
    place, above = (on_sky(cards, x, y + step).fk5 for step in (0, 0.01))
    return -place.position_angle(above).deg


def fluxes_on(mock, folder, grid, drawings):
    """Of a random image. Each drawing is made from the header, the place of pixel (60, 65), and the pixels' side."""
    changes, side = TURNED_GRIDS[grid]
    pixel = abs(header(**changes)["CDELT1"])
    cards = header(**changes, BMAJ=3 * pixel, BMIN=3 * pixel)
    path = write(folder / "real.fits", np.random.default_rng(1).uniform(0, 1, (side, side)) ** 8, cards)
    for draw in drawings:
        (folder / "drawing.reg").write_text(draw(cards, on_sky(cards, 59, 64).fk5, pixel))
        found = compare(mock, folder, path, "--regions", folder / "drawing.reg", "--noise=1mJy")
        yield [region["observed_flux_jy"] for region in found["regions"]]


def ds9_shapes(at, unit, turn):
    """DS9 adds one turn to every angle when it saves a drawing in sky coordinates."""
    return f"""box({at},{100 * unit},{8 * unit},{28 + turn})
ellipse({at},{50 * unit},{6 * unit},{28 + turn})
panda({at},{10 + turn},{50 + turn},1,{10 * unit},{50 * unit},1)
epanda({at},{340 + turn},{380 + turn},1,{10 * unit},{5 * unit},{50 * unit},{25 * unit},1,{28 + turn})
bpanda({at},{340 + turn},{380 + turn},1,{10 * unit},{5 * unit},{90 * unit},{45 * unit},1,{28 + turn})"""


@pytest.mark.parametrize("grid", TURNED_GRIDS)
def test_ds9_s_angles_count_from_north_at_the_image_s_middle(mock, tmp_path, grid):
    def on_the_sky(cards, place, pixel):
        middle = (TURNED_GRIDS[grid][1] - 1) / 2
        return "fk5\n" + ds9_shapes(f"{place.ra.deg},{place.dec.deg}", pixel, -north_in_pixels(cards, middle, middle))

    in_pixels, in_fk5 = fluxes_on(mock, tmp_path, grid, [lambda *_: "image\n" + ds9_shapes("60,65", 1, 0), on_the_sky])
    assert in_fk5 == pytest.approx(in_pixels, rel=0.01)


def as_astropy_saves_it(cards, place, pixel):
    shape = f"ellipse({place.ra.deg},{place.dec.deg},{50 * pixel},{6 * pixel},{28 - north_in_pixels(cards, 59, 64)})"
    return f"# Region file format: DS9 astropy/regions\nfk5\n{shape}"


def as_casa_saves_it(_, place, pixel):
    return f"#CRTFv0\nellipse[[{place.ra.deg}deg,{place.dec.deg}deg],[{50 * pixel}deg,{6 * pixel}deg],118deg]"


def as_ciao_saves_it(_, place, __):
    return f"# Region file format: CIAO version 1.0\nellipse({place.ra.deg}d,{place.dec.deg}d,50,6,28)"


@pytest.mark.parametrize("save", [as_astropy_saves_it, as_casa_saves_it, as_ciao_saves_it])
def test_other_programs_count_an_ellipse_s_angle_in_their_own_way(mock, tmp_path, save):
    in_pixels, saved = fluxes_on(mock, tmp_path, "mosaic", [lambda *_: "image;ellipse(60,65,50,6,28)", save])
    assert saved == pytest.approx(in_pixels, rel=0.01)


def test_a_shape_that_is_skipped_gets_a_warning(mock, tmp_path):
    drawing = Drawing("fk5")
    at = drawing.written("")
    assert_fluxes(
        mock, tmp_path, f'fk5\ncircle({at},0")\nbox({at},200",90",0)\n-circle(160,-50,1)', [drawing.box(200, 90)]
    )
    assert "no size" in warnings_of(tmp_path) and "far side" in warnings_of(tmp_path)


def test_an_observation_applies_an_exclusion_only_at_its_frequencies(tmp_path):
    circle = "circle[[150deg,30deg],{}arcsec]"
    (tmp_path / "one.crtf").write_text(f"#CRTFv0\n{circle.format(90)}\n-{circle.format(40)} range=[1GHz,2GHz]")
    mock = mock_of(tmp_path, (0, 0, 0), ra=150, dec=30, frequencies="144MHz,1.4GHz", regions=tmp_path / "one.crtf")
    assert summary(mock)["observations"][0]["regions"][0]["flux_density_jy"] == pytest.approx([1, 0], abs=0.005)


@pytest.mark.parametrize(("ra", "dec"), [(150, 90), (150, -90), (150, 89.99), (0, 0), (359.99, 45)])
def test_a_region_finds_the_source_where_astropy_does_in_our_map(tmp_path, ra, dec):
    mock = mock_of(tmp_path, (150, 300, 0), ra=ra, dec=dec)
    y, x = np.unravel_index(image(mock, "intensity_144MHz").argmax(), (64, 64))
    source = on_sky(fits.getheader(mock / "intensity_144MHz.fits"), x, y)
    centre = SkyCoord(ra, dec, unit="deg", frame="fk5")
    assert source.separation(centre).arcsec == pytest.approx(np.hypot(150, 300) / KPC_PER_ARCSEC, abs=7)
    mock = mock_of(
        tmp_path, (150, 300, 0), ra=ra, dec=dec, regions=f'fk5; circle({source.ra.deg},{source.dec.deg},30")'
    )
    assert summary(mock)["observations"][0]["regions"][0]["flux_density_jy"] == pytest.approx([1], rel=0.005)
