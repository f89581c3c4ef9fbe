import io

import numpy as np
from PIL import Image
from pytest import approx

from seir_cli.report.plot import png


def test_pillow_reads_back_every_pixel_and_the_resolution():
    pixels = np.random.default_rng(1).integers(0, 256, (5, 7, 4), np.uint8)
    encoded = png.encode(pixels, 144)
    Image.open(io.BytesIO(encoded)).verify()
    image = Image.open(io.BytesIO(encoded))
    assert np.array_equal(image, pixels[..., :3])
    assert image.info["dpi"] == approx((144, 144), abs=0.01)
