"""Recipes at the settings that comparisons found. The browser knows each only by its label."""

from pathlib import Path
from typing import Any

from ..denoisers.find import find_denoiser
from ..denoisers.function import UserFunction
from ..referee.program import Program
from ..referee.ranking import Place
from ..report.record import as_json_types
from ..report.wording import setting_text


class Recipes:
    def __init__(self, file: Path | None) -> None:
        self.files = [file] if file else []
        self.flags: dict[str, dict[str, Any]] = {}  # the options that each label stands for

    def offer(self, place: Place) -> str | None:
        """Returns the choice of denoiser that shows this row. The input has none."""
        if place.fit is None:
            return None
        request = place.fit.scene.request
        if not isinstance(own := find_denoiser(request.denoiser), UserFunction):
            return place.name
        setting = {name: as_json_types(place.fit.params[name]) for name in request.grid or {}}
        # Channels may each have a value of their own, and choose it again from the list.
        param = tuple(
            (name, tuple(dict.fromkeys(value)) if isinstance(value, list) else (value,))
            for name, value in setting.items()
        )
        flags: dict[str, Any] = {"denoiser": own.name, "native": request.native}
        if isinstance(own.function, Program):
            flags = {"denoiser": None, "command": own.function.template}
        label = f"{place.name} ({setting_text(setting) or 'as it is'})"
        self.flags.setdefault(label, flags | {"param": param})
        return label
