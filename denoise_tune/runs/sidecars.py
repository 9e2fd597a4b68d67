"""The files beside a NIfTI scan that describe it: b-values, directions and BIDS metadata."""

from pathlib import Path

_NIFTI, _ENDINGS = (".nii", ".nii.gz"), (".bval", ".bvec", ".json")


def sidecar_names(scan: Path) -> list[Path]:
    endings = (ending for ending in _NIFTI if scan.name.lower().endswith(ending))
    stems = [scan.name[: -len(ending)] for ending in endings]
    return [scan.with_name(stem + ending) for stem in stems for ending in _ENDINGS]


def sidecars_to_copy(scan: Path, result: Path) -> dict[Path, Path]:
    """{copy: original}. Directions hold for NIfTI's axes alone, so other formats get none."""
    pairs = zip(sidecar_names(result), sidecar_names(scan), strict=False)
    return {copy: original for copy, original in pairs if original.is_file()}
