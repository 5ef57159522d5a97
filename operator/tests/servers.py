"""A moto server and a stand-in for IoT Wireless, with hooks that make them misbehave."""

import json
import logging
from collections.abc import Callable
from threading import Thread
from typing import Any

from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

Json = dict[str, Any]
# A hook that gives a response answers in the service's place.
Hook = Callable[[Request], Response | None]
Application = Callable[[Any, Any], Any]

PAGE_DEVICES = 2


def serve(application: Application, certificate_and_key: tuple[str, str] | None = None) -> int:
    server = make_server(
        "127.0.0.1", 0, application, threaded=True, ssl_context=certificate_and_key
    )
    Thread(target=server.serve_forever, daemon=True).start()
    return server.port


def answer(body: Json, status: int = 200) -> Response:
    return Response(json.dumps(body), status, content_type="application/json")


def refusal(code: str, status: int, message: str = "The test says no") -> Hook:
    """Answers with an error, in the form that the service of the request uses."""

    def hook(request: Request) -> Response:
        if "/s3/" in request.headers["Authorization"]:
            xml = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
            return Response(xml, status, content_type="application/xml")
        response = answer({"__type": code, "message": message}, status)
        response.headers["x-amzn-ErrorType"] = code
        return response

    return hook


def operation(request: Request) -> str:
    if target := request.headers.get("X-Amz-Target"):
        return target.split(".")[-1]
    if request.path == "/federation/credentials":
        return "GetRoleCredentials"
    if request.path.startswith("/wireless-devices"):
        return "ListWirelessDevices" if request.method == "GET" else "SendDataToWirelessDevice"
    return request.method.capitalize() + "Object"


class Servers:
    def __init__(self) -> None:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.devices: list[Json] = []
        self.downlinks: list[tuple[str, Json]] = []
        self.hooks: dict[str, Hook] = {}
        self.calls: list[str] = []
        self.authorizations: list[str] = []
        self.moto = moto = DomainDispatcherApplication(create_backend_app)
        # The tests' own calls bypass the hooks.
        self.direct_url = f"http://127.0.0.1:{serve(moto)}"
        self.moto_url = f"http://127.0.0.1:{serve(self.hooked(moto))}"
        self.wireless_url = f"http://127.0.0.1:{serve(self.hooked(self.wireless))}"

    def hooked(self, application: Application) -> Application:
        def wrapper(environ: Json, start_response: Callable[..., Any]) -> object:
            request = Request(environ, populate_request=False)
            name = operation(request)
            self.calls.append(name)
            self.authorizations.append(request.headers.get("Authorization", ""))
            response = self.hooks[name](request) if name in self.hooks else None
            return (response or application)(environ, start_response)

        return wrapper

    def wireless(self, environ: Json, start_response: Callable[..., Any]) -> object:
        request = Request(environ)
        if request.method == "POST":
            self.downlinks.append((request.path.split("/")[2], json.loads(request.get_data())))
            return answer({"MessageId": "1"}, 202)(environ, start_response)
        first = int(request.args.get("nextToken", "0"))
        page: Json = {"WirelessDeviceList": self.devices[first : first + PAGE_DEVICES]}
        if first + PAGE_DEVICES < len(self.devices):
            page["NextToken"] = str(first + PAGE_DEVICES)
        return answer(page)(environ, start_response)
