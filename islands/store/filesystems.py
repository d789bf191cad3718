"""Opens the filesystem of a path or a URI: a disk, S3 or Google Cloud Storage."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

from pyarrow import fs

from moea.errors import InputError

_GCS_RETRY_SECONDS = 5
"""Arrow would try for a quarter of an hour, in a call that Ctrl-C cannot end."""
_LOST_BY_REBUILDING = {"tls_ca_file_path", "tls_ca_dir_path", "tls_verify_certificates"}
"""The options of a URI that some versions of pyarrow leave out of a filesystem's pickle."""


class Place(NamedTuple):
    files: fs.FileSystem
    root: str
    """The path within `files`."""
    address: str
    """What another process needs to open the same place."""


def open_place(text: str) -> Place:
    scheme = urlsplit(text).scheme if "://" in text else ""
    if scheme in ("", "file"):
        refuse_mangled_uri(text)
        path = fs.FileSystem.from_uri(text)[1] if scheme else text
        root = Path(path).expanduser().absolute().as_posix()
        return Place(fs.LocalFileSystem(), root, root)
    if scheme not in ("s3", "gs", "gcs"):
        raise InputError(
            f"{scheme}:// is not supported; give a folder, s3://BUCKET/PREFIX or gs://BUCKET/PREFIX."
        )
    if not urlsplit(text).hostname:
        raise InputError(f"{without_keys(text)} names no bucket; write {scheme}://BUCKET/PREFIX.")
    address = _s3_address(text) if scheme == "s3" else _gcs_address(text)
    try:
        files, root = fs.FileSystem.from_uri(address)
    except (OSError, ValueError, NotImplementedError) as error:
        cause = str(error).replace(address, without_keys(text))
        raise InputError(f"{without_keys(text)} cannot be opened: {cause}") from None
    if scheme == "s3" and not _LOST_BY_REBUILDING & dict(parse_qsl(urlsplit(text).query)).keys():
        files = _with_single_puts(files)
    return Place(files, root.rstrip("/"), address)


def refuse_mangled_uri(path: str) -> None:
    """`pathlib` drops one of a URI's slashes, which would make a local folder named `s3:`."""
    if re.match(r"(s3|gs|gcs):/", path):
        raise InputError(f"{path} is not a URI; give {path.replace(':/', '://', 1)} as text.")


def without_keys(uri: str) -> str:
    parts = urlsplit(uri)
    if parts.netloc.startswith("anonymous@"):
        return uri
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _s3_address(uri: str) -> str:
    """Name any other endpoint and its region, so that workers agree with us.

    On AWS itself Arrow asks for the bucket's region, which need not be the user's default one.
    """
    parts = urlsplit(uri)
    options = dict(parse_qsl(parts.query))
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        options.setdefault("endpoint_override", endpoint)
    region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    if region and "endpoint_override" in options:
        options.setdefault("region", region)
    return parts._replace(query=urlencode(options)).geturl()


def _gcs_address(uri: str) -> str:
    """Follow `STORAGE_EMULATOR_HOST` as Google's own clients do: without credentials."""
    parts = urlsplit(uri)
    options = {"retry_limit_seconds": str(_GCS_RETRY_SECONDS)} | dict(parse_qsl(parts.query))
    emulator = os.environ.get("STORAGE_EMULATOR_HOST")
    if emulator and "endpoint_override" not in options:
        scheme, _, host = emulator.rstrip("/").rpartition("://")
        options |= {"endpoint_override": host, "scheme": scheme or "http"}
        parts = parts._replace(netloc=f"anonymous@{parts.netloc.rpartition('@')[2]}")
    return parts._replace(query=urlencode(options)).geturl()


def _with_single_puts(files: fs.FileSystem) -> fs.FileSystem:
    """Write a small object in one request, not three. A URI cannot ask for this."""
    with suppress(TypeError, ValueError):  # An older pyarrow lacks the option.
        rebuild, (options,) = files.__reduce__()
        return rebuild(options | {"allow_delayed_open": True})
    return files
