import pytest

pytest.register_assert_rewrite("tests.files.dicom.scans")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
