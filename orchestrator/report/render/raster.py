"""Draws plots into a PNG with Pillow.

Every fit ends with this picture. Importing matplotlib and drawing with it takes about a second, which is as
long as the whole of a diode's fit; this takes a tenth of that.
"""

import struct
import zlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from orchestrator.report.plots.plot import GREY, INK, Grid, Kind, Plot, Sheet, Stack
from orchestrator.report.render.panels import (
    BOTTOM,
    LEGEND_ROW,
    RIGHT,
    TOP,
    draw_grid,
    draw_legend,
    draw_plot,
    fitted,
    font,
    symbol,
)

_WIDTH, _HEIGHT, _HEAD = 500, 410, 66  # pixels of a panel, and of the heading
_LINE = 20  # pixels for each further line of a subtitle
_WIDE, _HIGH, _LOW = 1100, 420, 190  # pixels of a stack: its width, its first panel and the others


def png(drawing: Sheet | Stack) -> bytes:
    image = _sheet(drawing) if isinstance(drawing, Sheet) else _stack(drawing)
    return _encoded(image)


def _encoded(image: Image.Image) -> bytes:
    """Pillow's own writer tries five filters on every row. That takes three times as long, for no gain."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    rows = np.zeros((image.height, 1 + 3 * image.width), np.uint8)  # each begins with its filter: none
    rows[:, 1:] = np.asarray(image).reshape(image.height, -1)
    head = struct.pack(">IIBBBBB", image.width, image.height, 8, 2, 0, 0, 0)  # 8 bits each of R, G and B
    chunks = chunk(b"IHDR", head), chunk(b"IDAT", zlib.compress(rows.data, 2)), chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def _sheet(sheet: Sheet) -> Image.Image:
    columns = 2 if len(sheet.panels) in (1, 2, 4) else 3
    rows = -(-len(sheet.panels) // columns)
    top = _HEAD + _LINE * sheet.subtitle.count("\n")
    image = Image.new("RGB", (columns * _WIDTH, top + rows * _HEIGHT), "white")
    present = {trace.kind for one in sheet.panels if isinstance(one, Plot) for trace in one.traces} | {"line"}
    _head(
        image,
        sheet.title,
        sheet.subtitle,
        {kind: name for kind, name in sheet.key.items() if kind in present},
    )
    for number, one in enumerate(sheet.panels):
        panel = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
        if isinstance(one, Grid):
            draw_grid(panel, one)
        else:
            draw_plot(panel, one, TOP, _HEIGHT - TOP - BOTTOM)
            draw_legend(panel, one.legend, _HEIGHT - BOTTOM + 53)
        image.paste(panel, (number % columns * _WIDTH, top + number // columns * _HEIGHT))
    return image


def _stack(stack: Stack) -> Image.Image:
    legend, heights = stack.panels[0].legend, [_HIGH, *[_LOW] * (len(stack.panels) - 1)]
    bottom = _HEAD + sum(heights) + 22
    image = Image.new("RGB", (_WIDE, bottom + LEGEND_ROW * (len(legend) + 1)), "white")
    _head(image, stack.title, stack.subtitle, {})
    top = _HEAD + 4
    for plot, height in zip(stack.panels, heights, strict=True):
        draw_plot(image, plot if plot is stack.panels[-1] else replace(plot, x_label=""), top, height - 34)
        top += height
    return image.crop((0, 0, _WIDE, draw_legend(image, legend, bottom + 4, 13) + LEGEND_ROW))


def _head(image: Image.Image, title: str, subtitle: str, key: Mapping[Kind, str]) -> None:
    pen, x = ImageDraw.Draw(image), image.width - RIGHT
    for kind, name in reversed(list(key.items())):
        pen.text((x, 24), name, INK, font(14), "rm")
        x -= int(font(14).getlength(name)) + 40
        image.paste(symbol(kind), (x + 12, 14))
    pen.text((RIGHT, 24), fitted(title, 19, x - 40, True), INK, font(19, True), "lm")
    for number, line in enumerate(subtitle.split("\n")):
        pen.text(
            (RIGHT, 50 + _LINE * number), fitted(line, 14, image.width - 2 * RIGHT), GREY, font(14), "lm"
        )
