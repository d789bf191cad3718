"""What a folder's path or URI is taken to mean. No store is contacted."""

import pytest

import islands
from islands.store import filesystems


def test_the_default_region_is_only_for_an_endpoint_of_ones_own(monkeypatch):
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    for name in "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3":
        monkeypatch.delenv(name, raising=False)
    assert filesystems._s3_address("s3://runs/a") == "s3://runs/a"
    monkeypatch.setenv("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
    assert "region=eu-west-1" in filesystems._s3_address("s3://runs/a")


def test_the_working_folder_of_a_tune_trial_is_refused(run, tmp_path):
    trial = tmp_path / "ray/session_1/artifacts/today/experiment/working_dirs/trial_0"
    with pytest.raises(islands.InputError, match="temporary working directory"):
        run(out=trial / "run")
