"""Reading formats 1 and 2 as the list of stages that later formats hold.

They hold a flat record, with a key for each of four stages. Where the noise varies, "zones" has
such a record for each level of its map.
"""

from typing import Any

Record = dict[str, Any]

_BUSY = ", where busy"
_PLANE = {"letters": "YX", "samples": 1}
_VARIANCE = ("gain", "read_sigma", "offset")


def from_flat_record(flat: Any) -> Record:
    zones = flat["zones"] if "map" in flat else [flat]
    if "map" in flat and any(zones[flat["map"]["main"]][k] != flat[k] for k in ("steps", "unclip")):
        raise TypeError("its zones do not fit its map and its steps")
    if not isinstance(flat["opponent"], bool) or len(flat["unclip"]) % (len(flat["steps"]) or 1):
        raise TypeError("its steps, unclip and opponent do not fit together")
    stages: list[Record] = []
    if "repair" in flat:
        stages.append({**flat["repair"], "name": "repair", "noise": _noise([flat["repair"]])})
    stages.append({"name": "denoise", "zones": [list(map(_step, z["steps"])) for z in zones]})
    if "keep_flux" in flat:
        stages.append({**flat["keep_flux"], "name": "keep_flux"})
    if any(each is not None for zone in zones for each in zone["unclip"]):
        stages.append({"name": "unclip", "zones": [zone["unclip"] for zone in zones]})
    is_mosaic = flat.get("mosaic") is True
    return {
        "layout": "opponent" if flat["opponent"] else "mosaic" if is_mosaic else "plain",
        "axes": flat.get("axes", _PLANE),
        "map": flat.get("map"),
        "noise": _noise(zones) if "noise" in flat else None,
        "stages": stages,
    }


def _noise(holders: list[Any]) -> Record:
    """The released writers kept neither σ nor where the model came from."""
    zones = [
        {
            "sigma": noise.get("sigma", 0),
            "layout": noise["basis"],
            "planes": [
                {"model": "rician" if p.get("rician") else None, **p} for p in noise["planes"]
            ],
        }
        for noise in (holder["noise"] for holder in holders)
    ]
    first = holders[0]["noise"]
    return {
        "kind": first.get("kind", "stored"),
        "estimated": first.get("estimated"),
        "zones": zones,
    }


def _step(step: Any) -> Record:
    denoiser, params = dict(step["denoiser"]), step["params"]
    if scale := denoiser.get("stabilised"):
        variance = {key: scale[key] for key in _VARIANCE}
        noise = {"model": None, "variance": variance, "limits": [None, None], "spectrum": None}
        denoiser["stabilised"] = {"boost": 1, **scale, "noise": noise}
    if "members" in denoiser:
        labels, lead = [each["label"] for each in denoiser["members"]], denoiser.get("lead")
        denoiser["members"] = list(map(_step, denoiser["members"]))
        denoiser["lead"] = None if lead is None else labels.index(lead)
        params = {
            "weights": [params["weights"][label] for label in labels],
            "busy": [params["weights"].get(f"{label}{_BUSY}", 0.0) for label in labels],
        }
    return {**step, "denoiser": denoiser, "params": params}
