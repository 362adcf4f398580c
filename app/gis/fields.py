"""Fields that the GIS dialogs share."""

from collections.abc import Iterable
from pathlib import Path

from wdsdesigner.gis.coordinates import METRES_IN
from wdsdesigner.gis.terrain import TERRAINS
from wdsdesigner.gis.vectors import VECTORS, Kind, layer_names

from ..job_dialog import FileField, JobDialog
from ..widgets.fields import Choice


def kinds(name: str, endings: Iterable[str]) -> str:
    return f"{name} ({' '.join(f'*{end} *{end.upper()}' for end in endings)})"


def unit_choice() -> Choice:
    return Choice({"As the file says": None} | {unit: unit for unit in METRES_IN})


def terrain_field(folder: Path, placeholder: str = "") -> FileField:
    return FileField(folder, kinds("Terrain grids", TERRAINS), placeholder)


def add_features(dialog: JobDialog, kind: Kind, label: str, folder: Path, placeholder: str) -> None:
    """A file, and under it a choice of layer once the file is found to have several."""
    file, layer = FileField(folder, kinds("GIS and CAD files", VECTORS), placeholder), Choice()
    background, key = dialog.document.background, f"{kind}s_layer"

    def offer(names: list[str], path: Path | None = None) -> None:
        every = {"All layers": None} if path and path.suffix.lower() == ".dxf" else {}
        layer.offer(every | {name: name for name in names})
        dialog.reveal(len(names) > 1, key)

    def look() -> None:
        background.cancel(key)
        offer([])
        if path := file.get():
            # Any fault of the file is told when it is imported.
            background.start(
                key, lambda _: layer_names(path, kind), lambda n: offer(n, path), failed=str
            )

    dialog.add(f"{kind}s", label, file)
    dialog.add(key, "Layer", layer)
    offer([])
    file.edited.connect(look)
    dialog.finished.connect(lambda: background.cancel(key))
