"""Palettes, and pictures as text inside the page."""

import base64
import io

import numpy as np
from PIL import Image

from bemplugin.arrays import Reals

LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

INK = "#1d2733"
RISING = ("#10123a", "#3b3a8c", "#287c9b", "#2fb184", "#a5d850", "#fdf3a0")
SIGNED = ("#17477e", "#5b9fcb", "#f6f6f4", "#e48563", "#8f1426")


def data_address(image: Image.Image, form: str, **options: int) -> str:
    buffer = io.BytesIO()
    image.save(buffer, form, **options)
    return f"data:image/{form};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def coloured(shares: Reals, palette: tuple[str, ...]) -> str:
    """The address of an image of values from 0 to 1, which is grey where there is none."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in palette])
    levels = [np.interp(np.linspace(0, 1, 255), np.linspace(0, 1, len(stops)), part) for part in stops.T]
    indices = np.where(np.isfinite(shares), np.clip(shares, 0, 1) * 254, 255)
    image = Image.fromarray(indices.round().astype(np.uint8))
    image.putpalette(np.vstack([np.column_stack(levels), [170] * 3]).astype(np.uint8).tobytes())
    return data_address(image, "png", compress_level=4)
