"""The map or a plot as PNG or SVG."""

from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QBuffer, QIODevice, QRect
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgGenerator

_SHARPNESS = 2


class Picture(Protocol):
    def rect(self) -> QRect: ...
    def draw_picture(self, painter: QPainter) -> None: ...


def picture_bytes(source: Picture, path: Path) -> bytes:
    data, frame = QBuffer(), source.rect()
    data.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".svg":
        drawing = QSvgGenerator()
        drawing.setOutputDevice(data)
        drawing.setResolution(96)
        drawing.setSize(frame.size())
        drawing.setViewBox(frame)
        with QPainter(drawing) as painter:
            source.draw_picture(painter)
    else:
        image = QImage(frame.size() * _SHARPNESS, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_SHARPNESS)
        with QPainter(image) as painter:
            source.draw_picture(painter)
        image.save(data, "PNG")  # type: ignore[call-overload]
    return bytes(data.data().data())
