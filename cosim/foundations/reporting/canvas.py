"""Lines, areas and words, as PNG or as SVG.

Matplotlib takes longer to load than a run takes, so charts against time are drawn here.
"""

from collections.abc import Sequence
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from cosim.foundations.reporting.style import INK

FONT_PX = 15
# Pillow has no smooth lines, so it draws this much larger and then shrinks the picture.
_LARGER = 2
_SVG_ANCHORS = {"l": "start", "m": "middle", "r": "end"}


def text_width_px(text: str) -> float:
    return float(_font().getlength(text)) / _LARGER


class Svg:
    """Places are in pixels from the top left corner. A text is centred on its height."""

    def __init__(self, width_px: int, height_px: int) -> None:
        self._elements = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width_px} {height_px}" '
            f'width="{width_px}" height="{height_px}" font-size="{FONT_PX}" '
            'font-family="DejaVu Sans, Verdana, sans-serif" stroke-linejoin="round">',
            '<rect width="100%" height="100%" fill="white"/>',
        ]

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width_px: float, dashes: Sequence[int] = ()
    ) -> None:
        dashed = f' stroke-dasharray="{" ".join(map(str, dashes))}"' * bool(dashes)
        style = f'fill="none" stroke="{colour}" stroke-width="{width_px}"{dashed}'
        self._elements.append(f'<polyline points="{_listed(x, y)}" {style}/>')

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float) -> None:
        style = f'fill="{colour}" fill-opacity="{opacity}"'
        self._elements.append(f'<polygon points="{_listed(x, y)}" {style}/>')

    def dot(self, x: float, y: float, colour: str, radius_px: float) -> None:
        self._elements.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius_px}" fill="{colour}"/>'
        )

    def text(
        self, x: float, y: float, text: str, anchor: str = "m", *, upright: bool = False
    ) -> None:
        place = f"translate({x:.1f} {y:.1f})" + " rotate(-90)" * upright
        style = f'y="{0.35 * FONT_PX}" text-anchor="{_SVG_ANCHORS[anchor]}" fill="{INK}"'
        self._elements.append(f'<text transform="{place}" {style}>{escape(text)}</text>')

    def save(self, file: Path) -> None:
        file.write_text("\n".join([*self._elements, "</svg>", ""]), encoding="utf-8")


class Png:
    """As `Svg`, in whichever of Pillow's formats the file's name asks for."""

    def __init__(self, width_px: int, height_px: int) -> None:
        self._image = Image.new("RGB", (_LARGER * width_px, _LARGER * height_px), "white")
        self._draw = ImageDraw.Draw(self._image, "RGBA")

    def line(
        self, x: ArrayLike, y: ArrayLike, colour: str, width_px: float, dashes: Sequence[int] = ()
    ) -> None:
        points = _points(x, y)
        for piece in _dashed(points, dashes) if dashes else [points]:
            self._draw.line(piece.ravel().tolist(), colour, round(_LARGER * width_px))

    def area(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float) -> None:
        ink = *ImageColor.getrgb(colour), round(255 * opacity)
        self._draw.polygon(_points(x, y).ravel().tolist(), ink)

    def dot(self, x: float, y: float, colour: str, radius_px: float) -> None:
        corners = _points([x - radius_px, x + radius_px], [y - radius_px, y + radius_px])
        self._draw.ellipse(corners.ravel().tolist(), colour)

    def text(
        self, x: float, y: float, text: str, anchor: str = "m", *, upright: bool = False
    ) -> None:
        if not upright:
            self._draw.text((_LARGER * x, _LARGER * y), text, INK, _font(), f"{anchor}m")
            return
        long_px, high_px = round(_LARGER * text_width_px(text)) + 4, 2 * _LARGER * FONT_PX
        mask = Image.new("L", (long_px, high_px))
        ImageDraw.Draw(mask).text((long_px / 2, high_px / 2), text, 255, _font(), "mm")
        corner = round(_LARGER * x - high_px / 2), round(_LARGER * y - long_px / 2)
        self._image.paste(INK, corner, mask.rotate(90, expand=True))

    def save(self, file: Path) -> None:
        self._image.reduce(_LARGER).save(file, compress_level=2)


@cache
def _font() -> ImageFont.FreeTypeFont:
    """Matplotlib's, so that all our plots look alike."""
    package = find_spec("matplotlib")
    assert package is not None
    file = Path(str(package.origin)).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(str(file), _LARGER * FONT_PX)


def _points(x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
    return np.column_stack([_LARGER * np.asarray(each, float) for each in (x, y)])


def _listed(x: ArrayLike, y: ArrayLike) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in (_points(x, y) / _LARGER).tolist())


def _dashed(points: NDArray[np.float64], dashes: Sequence[int]) -> list[NDArray[np.float64]]:
    """`dashes` are the lengths that are drawn and left out, in turns."""
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum()) / _LARGER
    ends = np.append(0, np.tile(dashes, int(along[-1] / sum(dashes)) + 1).cumsum())
    ends = np.minimum(ends[:-1], along[-1])
    places = np.sort(np.r_[along, ends])
    path = np.column_stack([np.interp(places, along, each) for each in points.T])
    return [path[a : b + 1] for a, b in places.searchsorted(ends).reshape(-1, 2) if b > a]
