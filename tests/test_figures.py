"""The pictures' axes, scales and text, as they are read back from the SVG and the PNG."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import Angle
from astropy.io import fits
from astropy.visualization import simple_norm
from matplotlib.image import imread
from skies import mock_of, on_sky
from support import image, observe, refused

pytestmark = pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
SVG = "{http://www.w3.org/2000/svg}"


class Picture:
    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        frame = self.root.find(f"{SVG}image")
        self.left, self.top, self.width, self.height = (float(frame.get(key)) for key in ["x", "y", "width", "height"])
        self.texts = [
            (text.text, *map(float, re.findall(r"[\d.]+", text.get("transform"))[:2]))
            for text in self.root.iter(f"{SVG}text")
        ]


def in_full(labels, signs):
    """A label leaves out the leading fields that it shares with the one before."""
    fields = dict.fromkeys(signs, "0")
    for label in labels:
        fields |= {sign: number for number, sign in re.findall(f"([−\\d.]+)([{signs}])", label)}
        yield ":".join(fields.values()).replace("−", "-")


@pytest.mark.parametrize(("ra", "dec", "width"), [(340.72, 53.02, "2Mpc"), (0.01, -0.01, "3Mpc"), (75, -80, "100kpc")])
def test_the_ticks_stand_where_astropy_has_their_coordinates(tmp_path, ra, dec, width):
    mock = mock_of(tmp_path, (0, 0, 0), ra=ra, dec=dec, width=width)
    picture, cards = Picture(mock / "intensity_144MHz.svg"), fits.getheader(mock / "intensity_144MHz.fits")
    pixel = (cards["CDELT2"] * u.deg).to(u.arcsec)

    labels, xs, _ = zip(*(text for text in picture.texts if text[0][-1] in "ʰᵐˢ"), strict=True)
    found = on_sky(cards, (np.array(xs) - picture.left) / picture.width * 64 - 0.5, -0.5).ra
    errors = (found - Angle(list(in_full(labels, "ʰᵐˢ")), u.hourangle)).wrap_at("180d") * np.cos(np.radians(dec))
    assert len(labels) >= 3 and abs(errors).max() < 0.05 * pixel

    labels, _, ys = zip(*(text for text in picture.texts if text[0][-1] in "°′″"), strict=True)
    # A label's baseline lies half a digit below its tick.
    found = on_sky(cards, -0.5, (picture.top + picture.height - np.array(ys) + 5.5) / picture.height * 64 - 0.5).dec
    assert len(labels) >= 3 and abs(found - Angle(list(in_full(labels, "°′″")), u.deg)).max() < 0.05 * pixel

    (label,) = (text[0] for text in picture.texts if text[0].endswith("pc"))
    rule = [path for path in picture.root.iter(f"{SVG}path") if path.get("d").endswith("Z")][-1]
    length = np.ptp([float(x) for x in re.findall(r"[ML]([\d.]+)", rule.get("d"))])
    assert length / picture.width == pytest.approx((u.Quantity(label) / u.Quantity(width)).to_value(u.one), rel=1e-3)


@pytest.mark.parametrize(("stretch", "colours"), [("linear", "Greys"), ("sqrt", "viridis_r"), ("asinh", "magma")])
def test_the_colours_are_those_of_astropy_s_stretch_and_matplotlib_s_map(tmp_path, stretch, colours):
    mock = mock_of(tmp_path, (0, 0, 0), support=700, stretch=stretch, colour_map=colours, colour_range="0mJy,3mJy")
    picture, png = Picture(mock / "intensity_144MHz.svg"), imread(mock / "intensity_144MHz.png")
    columns = np.arange(8, 56)
    shown = png[round(2 * (picture.top + 31.5 / 64 * picture.height))]
    shown = shown[(2 * (picture.left + (columns + 0.5) / 64 * picture.width)).astype(int)]
    norm = simple_norm(np.zeros(1), stretch, vmin=0, vmax=3e-3, clip=True)
    expected = matplotlib.colormaps[colours](norm(image(mock, "intensity_144MHz")[32, columns]))[:, :3]
    assert np.ptp(expected) > 0.5 and abs(shown - expected).max() < 0.05


def test_users_text_stays_text(tmp_path):
    name = "<script>&]]> \"é'"
    region = "kpc; circle(0,0,300) # text={</text><a>\x0b}"
    mock = mock_of(tmp_path, (0, 0, 0), support=300, name=name, regions=region, maps="xray", contours="1mJy,4mJy")
    texts = [text[0] for text in Picture(mock / "intensity_144MHz.svg").texts]
    assert f"144 MHz – {name}" in texts and "</text><a>" in texts
    assert "1, 4 mJy/pixel" in [text[0] for text in Picture(mock / "radio_on_xray.svg").texts]
    assert {path.stem for path in mock.glob("*.svg")} == {path.stem for path in mock.glob("*.png")}


def test_a_style_that_cannot_be_is_refused(tube, tmp_path):
    for flags, naming in [
        (["--colour-map=jet"], "viridis"),
        (["--colour-range=2mJy,1mJy"], "lower one first"),
        (["--colour-range=0mJy,1mJy", "--stretch=log"], "above 0"),
    ]:
        refused("observe", tube, "-o", tmp_path, *flags, naming=naming)


def test_the_spectrum_beside_a_table_spans_the_maps_frequencies(tube, tmp_path):
    out = observe(tube, tmp_path, frequencies="144MHz,100GHz", compare="sausage_loi")
    root = ElementTree.parse(out / "spectrum.svg").getroot()
    labels = [text.text for text in root.iter(f"{SVG}text")]
    # Both panels have these ticks, in GHz, and the table reaches only from 1.5 to 19.
    assert labels.count("0.1") >= 2 and labels.count("100") >= 2 and "maps" in labels
