"""Marking a file as derived, in the ways that its class allows."""

from typing import Any

from pydicom import Dataset, uid

from ....version import VERSION
from .headers import image_type, is_enhanced

DERIVED_BY = "Denoised by denoise-tune"
# Like every enhanced class, these allow only PRIMARY as the second value of ImageType.
_ALWAYS_PRIMARY = (uid.PositronEmissionTomographyImageStorage, uid.NuclearMedicineImageStorage)
# The enhanced classes that list their sources' series in SourceImageEvidenceSequence.
_WITH_EVIDENCE = (
    uid.EnhancedCTImageStorage,
    uid.EnhancedMRImageStorage,
    uid.EnhancedMRColorImageStorage,
    uid.EnhancedPETImageStorage,
)
# dciodvfy allows these in an enhanced file only while it is ORIGINAL.
_OF_ORIGINALS = """
    BulkMotionCompensationTechnique BulkMotionSignalSource CardiacRRIntervalSpecified
    IntervalsAcquired IntervalsRejected CoverageOfKSpace EchoPlanarPulseSequence EchoPulseSequence
    GeometryOfKSpaceTraversal MRAcquisitionType MultiPlanarExcitation MultipleSpinEcho
    NumberOfKSpaceTrajectories OversamplingPhase PhaseContrast PulseSequenceName
    RectilinearPhaseEncodeReordering SaturationRecovery SegmentedKSpaceTraversal
    SpectrallySelectedSuppression SteadyStatePulseSequence TimeOfFlightContrast
    VelocityEncodingAcquisitionSequence
""".split()  # noqa: SIM905


def acquisition_details(header: Any) -> list[str]:
    """The attributes that it must lose once it is derived."""
    is_original = is_enhanced(header) and image_type(header)[:1] != ["DERIVED"]
    return [key for key in _OF_ORIGINALS if is_original and key in header]


def mark_as_derived(dataset: Any, pixels_digest: str, series_digest: str) -> None:
    """The new UIDs follow from the old ones and the digests, so a rerun gives the same bytes."""
    dataset.setdefault("SOPClassUID", uid.SecondaryCaptureImageStorage)
    description = f"{DERIVED_BY} {VERSION}"
    for key in acquisition_details(dataset):
        del dataset[key]
    _set_types(dataset)
    if not is_enhanced(dataset):
        dataset.SourceImageSequence = [_reference(dataset)]
        dataset.DerivationDescription = description
    elif dataset.SOPClassUID in _WITH_EVIDENCE:
        _refer_in_groups(dataset, description)
    # This is the one place for our name that every class has.
    equipment = _item(
        Manufacturer="denoise-tune",
        SoftwareVersions=VERSION,
        ContributionDescription=description,
        PurposeOfReferenceCodeSequence=[_code("109102", "Processing Equipment")],
    )
    earlier = dataset.get("ContributingEquipmentSequence") or []
    dataset.ContributingEquipmentSequence = [*earlier, equipment]
    digests = {"SOPInstanceUID": pixels_digest + series_digest, "SeriesInstanceUID": series_digest}
    for key in ("ConcatenationUID", "SOPInstanceUIDOfConcatenationSource"):
        if key in dataset:
            digests[key] = series_digest
    for key, digest in digests.items():
        setattr(dataset, key, uid.generate_uid(entropy_srcs=[key, str(dataset.get(key)), digest]))
    dataset.file_meta.MediaStorageSOPInstanceUID = dataset.SOPInstanceUID
    dataset.preamble = bytes(128)  # It may have described the old pixels as a TIFF.


def _set_types(dataset: Any) -> None:
    is_primary = is_enhanced(dataset) or dataset.SOPClassUID in _ALWAYS_PRIMARY
    second = "PRIMARY" if is_primary else "SECONDARY"
    dataset.ImageType = ["DERIVED", second, *image_type(dataset)[2:]]
    for groups in _all_groups(dataset):
        for element in groups.iterall():
            if element.keyword == "FrameType" and element.VM > 1:
                element.value = ["DERIVED", *element.value[1:]]


def _all_groups(dataset: Any) -> list[Any]:
    shared = dataset.get("SharedFunctionalGroupsSequence") or []
    return [*shared, *(dataset.get("PerFrameFunctionalGroupsSequence") or [])]


def _refer_in_groups(dataset: Any, description: str) -> None:
    source = _reference(dataset)
    source.PurposeOfReferenceCodeSequence = [
        _code("121322", "Source image for image processing operation")
    ]
    derivation = _item(
        DerivationDescription=description,
        DerivationCodeSequence=[_code("113087", "Smoothing")],
        SourceImageSequence=[source],
    )
    for groups in _all_groups(dataset):  # A group is either shared or given for each frame.
        groups.pop("DerivationImageSequence", None)
    if not dataset.get("SharedFunctionalGroupsSequence"):
        dataset.SharedFunctionalGroupsSequence = [Dataset()]
    dataset.SharedFunctionalGroupsSequence[0].DerivationImageSequence = [derivation]
    series = _item(
        SeriesInstanceUID=dataset.get("SeriesInstanceUID"),
        ReferencedSOPSequence=[_reference(dataset)],
    )
    dataset.SourceImageEvidenceSequence = [
        _item(StudyInstanceUID=dataset.get("StudyInstanceUID"), ReferencedSeriesSequence=[series])
    ]


def _reference(dataset: Any) -> Any:
    return _item(
        ReferencedSOPClassUID=dataset.SOPClassUID,
        ReferencedSOPInstanceUID=dataset.get("SOPInstanceUID"),
    )


def _code(value: str, meaning: str) -> Any:
    return _item(CodeValue=value, CodingSchemeDesignator="DCM", CodeMeaning=meaning)


def _item(**values: Any) -> Any:
    item = Dataset()
    item.update(values)
    return item
