"""An inbox in an S3 bucket. Credentials and endpoint are found as AWS's own tools find them."""

import errno
import os
from pathlib import Path

from aiobotocore.session import AioSession
from botocore import exceptions
from s3fs import S3FileSystem

from pvextract.pipeline.remote.address import Address, Entry, RefusedError

_CLIENT = {"connect_timeout": 10, "read_timeout": 60, "retries": {"total_max_attempts": 1}}
_WRONG_SETUP = (
    exceptions.ParamValidationError,
    exceptions.PartialCredentialsError,
    exceptions.ProfileNotFound,
)


def session() -> AioSession:
    """Without credentials, botocore would ask EC2's metadata address, which nobody configured."""
    new = AioSession()
    if os.environ.get("AWS_EC2_METADATA_DISABLED", "").lower() != "false":
        new.get_component("credential_provider").remove("iam-role")
    return new


class S3Server:
    def __init__(self, address: Address) -> None:
        if address.part("user") or address.part("port") or "?" in address.url:
            raise address.refusal(
                "write it as s3://BUCKET/FOLDER, and set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY "
                "and, for another provider than AWS, AWS_ENDPOINT_URL in the environment"
            )
        self._address = address
        self._root = address.part("host") + address.part("path").rstrip("/")
        try:
            self._files = S3FileSystem(
                session=session(), config_kwargs=_CLIENT, skip_instance_cache=True
            )
        except _WRONG_SETUP as error:
            raise address.refusal(str(error)) from None
        self._files.retries = 2  # the caller tries again too

    def entries(self) -> list[Entry]:
        try:
            found = self._files.find(self._root, detail=True)  # in pages of 1,000 objects
        except exceptions.NoCredentialsError:
            raise self._address.refusal(
                "there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or, to "
                "use the role of an EC2 instance, AWS_EC2_METADATA_DISABLED=false"
            ) from None
        except (FileNotFoundError, PermissionError, *_WRONG_SETUP) as error:
            cause = str(error).rstrip(".")
            raise self._address.refusal(f"check the bucket and credentials ({cause})") from None
        prefix = f"{self._root}/"
        return [
            Entry(key.removeprefix(prefix), info["size"], info["LastModified"], info["ETag"])
            for key, info in found.items()
            if key.startswith(prefix) and not key.endswith("/")  # consoles mark folders so
        ]

    def fetch(self, name: str, target: Path) -> None:
        try:
            self._files.get_file(f"{self._root}/{name}", str(target))
        except (FileNotFoundError, PermissionError) as error:
            raise RefusedError(errno.EACCES, str(error).rstrip(".")) from None

    def close(self) -> None:
        """s3fs closes its connections when it is no longer referred to."""
