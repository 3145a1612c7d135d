"""Where the pictures go."""

import io
from pathlib import Path

from PIL import Image

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "images"


def save(name: str, png: bytes) -> None:
    """Compressed as far as can be without loss: a palette would lose the pale bands and badges."""
    Image.open(io.BytesIO(png)).convert("RGB").save(FOLDER / f"{name}.png", optimize=True)
    print(f"{name}.png", flush=True)
