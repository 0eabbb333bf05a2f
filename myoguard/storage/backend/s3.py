"""An S3 service as a file system whose failures are ordinary errors that name their remedy."""

import os
import time
from typing import Any

from myoguard.core.errors import InputError, StoreUnreachableError, install_command
from myoguard.core.proxies import exempt_loopback_from_proxies

_CONFLICT, _PRECONDITION_FAILED = 409, 412
_CONFLICT_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_KEYS_PER_DELETION = 1000
_CREDENTIALS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."


class S3:
    """The methods of s3fs that a store uses.

    A path is always taken literally, though s3fs would read some as patterns or as chained URLs.
    They raise InputError where the settings are wrong, and OSError for every other failure.
    botocore's own errors are neither.
    """

    def __init__(self, url: str) -> None:
        try:
            from s3fs import S3FileSystem
        except ImportError:
            raise InputError(
                f"{url}: S3 needs s3fs. Install it with: {install_command('s3')}"
            ) from None
        if "?versionId=" in url:  # s3fs would cut every path there
            raise InputError(f"{url}: a store has no version. Leave out ?versionId=.")
        exempt_loopback_from_proxies()
        self._url, self.root = url, url.removeprefix("s3://")
        # Other processes write too, so a remembered listing would be stale.
        self._fs = S3FileSystem(use_listings_cache=False)

    def exists(self, path: str) -> bool:
        return bool(self._call("exists", path))

    def cat_file(self, path: str) -> bytes:
        return bytes(self._call("cat_file", path))

    def pipe_file(self, path: str, data: bytes) -> None:
        self._call("pipe_file", path, data)

    def find(self, path: str, detail: bool = False) -> Any:
        return self._call("find", path, detail=detail)

    def remove(self, path: str) -> None:
        """Delete an object, or all below a folder.

        A bulk deletion answers 200 even if keys were refused, so each key must be confirmed.
        """
        bucket = self._fs.split_path(path)[0]
        keys = [self._fs.split_path(found)[1] for found in self.find(path)]
        for start in range(0, len(keys), _KEYS_PER_DELETION):
            asked = keys[start : start + _KEYS_PER_DELETION]
            deletion = {"Objects": [{"Key": key} for key in asked]}
            answer = self._call("call_s3", "delete_objects", Bucket=bucket, Delete=deletion)
            if kept := set(asked) - {each["Key"] for each in answer.get("Deleted", ())}:
                codes = sorted({str(each.get("Code")) for each in answer.get("Errors", ())})
                raise OSError(
                    f"s3://{bucket}/{min(kept)} was not deleted ({', '.join(codes) or 'no reason'}"
                    "). Check the right to delete and the bucket's object lock, and try again."
                )

    def names(self, folder: str) -> list[str]:
        """Without the empty object that a web console's "Create folder" leaves for the folder."""
        paths = [path for path in self._call("ls", folder, detail=False) if path != f"{folder}/"]
        return [path.rstrip("/").rpartition("/")[2] for path in paths]

    def create(self, path: str, data: bytes) -> None:
        """Write an object only if there is none, or raise FileExistsError.

        Services word that refusal differently, but agree on status 412. AWS answers 409 while
        another write is under way; as that one may yet fail, ours is tried again.
        """
        for wait_s in (*_CONFLICT_WAITS_S, None):
            try:
                self._call("pipe_file", path, data, mode="create")
                return
            except OSError as error:
                status = _response(error).get("ResponseMetadata", {}).get("HTTPStatusCode")
                if status == _PRECONDITION_FAILED or (status == _CONFLICT and self.exists(path)):
                    raise FileExistsError(path) from error
                if status != _CONFLICT or wait_s is None:
                    raise
                time.sleep(wait_s)

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        from aiohttp import ClientError as TransferError
        from botocore import exceptions as boto

        try:
            return getattr(self._fs, method)(*arguments, **options)
        except (FileNotFoundError, FileExistsError) as error:
            if _response(error).get("Error", {}).get("Code") == "NoSuchBucket":
                raise InputError(f"{self._url}: there is no such bucket. Create it.") from error
            raise
        except (
            boto.NoCredentialsError,
            boto.PartialCredentialsError,
            boto.ProfileNotFound,
        ) as error:
            raise InputError(f"{self._url}: {error}. {_CREDENTIALS}") from error
        except (boto.ParamValidationError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise InputError(
                f"{self._url}: {cause}. Check the URL and AWS_ENDPOINT_URL."
            ) from error
        except PermissionError as error:
            raise PermissionError(
                f"{self._url}: access is denied ({error}). {_CREDENTIALS}"
            ) from error
        except (boto.BotoCoreError, boto.ClientError, TransferError, OSError) as error:
            service = os.environ.get("AWS_ENDPOINT_URL", "S3")
            cut_off = isinstance(error, boto.ConnectionError | boto.HTTPClientError | TransferError)
            raise (StoreUnreachableError if cut_off else OSError)(
                f"{self._url}: {service} fails or cannot be reached ({error}). "
                "Check the network and AWS_ENDPOINT_URL, and try again."
            ) from error


def _response(error: BaseException | None) -> dict[str, Any]:
    """The service's answer that led to an error; empty if there was none."""
    while error is not None:
        if isinstance(response := getattr(error, "response", None), dict):
            return response
        error = error.__cause__
    return {}
