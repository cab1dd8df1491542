"""The container's health check, whose image has no curl. It exits with 0 if the pages answer."""

import http.client
import os
import sys
from contextlib import closing

_TIMEOUT_S = 15


def main() -> None:
    port = int(os.environ["RIMEWATCH_UI_PORT"])
    try:
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_S)) as pages:
            pages.request("GET", "/healthz")
            status = pages.getresponse().status
    except (OSError, http.client.HTTPException) as error:
        sys.exit(f"Port {port} does not answer: {error}")
    if status != http.HTTPStatus.OK:
        sys.exit(f"/healthz answers with status {status}.")


if __name__ == "__main__":
    main()
