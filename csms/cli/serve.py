import asyncio
import logging
import os
import re
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from csms.cli.common import (
    DATA_FOLDER,
    SITE_FILE,
    ConfigFile,
    DatabaseUrl,
    DataFolder,
    explaining,
    fail,
    need_cluster_packages,
    out,
    positive,
    stop_signal,
)
from csms.cli.logs import LogFormat, start_logging

if TYPE_CHECKING:
    from csms.runtime.central import Central
    from csms.runtime.checklist import SetupStep

TLS = "TLS"


def _port(help: str, panel: str | None = None) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        min=0, max=65535, help=help, rich_help_panel=panel
    )
    return option


def _pem(help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(help=help, rich_help_panel=TLS)
    return option


def serve(
    config_file: ConfigFile = SITE_FILE,
    data: DataFolder = DATA_FOLDER,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets other machines connect.")] = "127.0.0.1",
    port: Annotated[int, _port("For the API and the pages.")] = 8080,
    ocpp_port: Annotated[int, _port("For chargers of both versions.")] = 9000,
    database: DatabaseUrl = None,
    broker: Annotated[
        str | None, typer.Option(envvar="CSMS_BROKER", help="Its nats:// URL.")
    ] = None,
    tls_cert: Annotated[Path | None, _pem("A PEM chain. Both ports then use TLS.")] = None,
    tls_key: Annotated[Path | None, _pem("Its key, unless that is in the same file.")] = None,
    client_ca: Annotated[Path | None, _pem("Who signs the chargers' certificates.")] = None,
    plain_ocpp_port: Annotated[int | None, _port("For chargers without TLS.", TLS)] = None,
    public_url: Annotated[
        str | None, typer.Option(help="The pages' address, for QR labels.")
    ] = None,
    keep_days: Annotated[
        float, typer.Option(callback=positive, help="For samples and frames.")
    ] = 30,
    removed: Annotated[
        list[str] | None,
        typer.Option(help="A charger that left the site file in mid-session, and is switched off."),
    ] = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="auto: JSON, but text on a terminal.")
    ] = LogFormat.AUTO,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every command.")] = False,
) -> None:
    """Run the central system. The API token is CSMS_API_TOKEN, or is made at first start."""
    from csms import sitefile
    from csms.feeds import mqtt
    from csms.feeds.modbus import gateway, polling
    from csms.feeds.prices import fetching
    from csms.protocol.server import listen
    from csms.runtime import checklist, garbage
    from csms.runtime.central import ConflictError
    from csms.runtime.housekeeping import Housekeeping
    from csms.store.database import StoreError
    from csms.web.app import Settings, create_app, serving
    from csms.web.token import Token

    with explaining(sitefile.SiteFileError):
        config, objections = sitefile.review(config_file)
    if not tls_cert and (tls_key or client_ca or plain_ocpp_port is not None):
        fail("--tls-key, --client-ca and --plain-ocpp-port need --tls-cert")
    for charger in (charger for site in config.sites for charger in site.chargers):
        if charger.auth == "certificate" and not client_ca:
            fail(f'{charger.id} has auth = "certificate", which needs --tls-cert and --client-ca')
    meters = (each.meter for site in config.sites for each in site.circuits if each.meter)
    if any(meter.modbus for meter in meters) and not gateway.is_installed():
        fail(f"a Modbus meter {gateway.MISSING}")
    web_tls, ocpp_tls = _tls(tls_cert, tls_key, None), _tls(tls_cert, tls_key, client_ca)
    if public_url and not re.fullmatch(r"https?://[^/\s]+/?", public_url):
        fail("write --public-url like https://charging.example.com, with no path")
    if bool(database) != bool(broker):
        fail("--database and --broker go together: both for a cluster, or neither")
    start_logging(log_format, verbose)
    for objection in objections:
        logging.getLogger(__name__).warning("%s", objection)

    async def run() -> None:
        stop = stop_signal()
        async with AsyncExitStack() as stack:
            web = stack.enter_context(bind(host, port, "--port"))
            doors = [(stack.enter_context(bind(host, ocpp_port, "--ocpp-port")), ocpp_tls)]
            if plain_ocpp_port is not None:
                plain = stack.enter_context(bind(host, plain_ocpp_port, "--plain-ocpp-port"))
                doors.append((plain, None))
            await stack.enter_async_context(central.running(config, removed or ()))
            api_token, made = await Token.open(central.access, os.environ.get("CSMS_API_TOKEN"))
            if made:
                out.print(f"API token, shown only this once: {made}", style="bold")
            for door, tls in doors:
                await stack.enter_async_context(await listen(central, door, tls))
                out.print(f"Chargers connect to {url('wss' if tls else 'ws', door)}/CHARGER-ID")
            central.spawn(Housekeeping(central, keep_days).run())
            central.spawn(garbage.collect(central.clock))
            central.spawn(mqtt.follow(central))
            central.spawn(fetching.follow(central))
            central.spawn(polling.follow(central))
            ocpp_door = ("wss" if ocpp_tls else "ws", doors[0][0].getsockname()[1])
            is_local = ip_address(web.getsockname()[0]).is_loopback
            settings = Settings(config_file, public_url, forwarding, ocpp_door, is_local)
            app = create_app(central, api_token, settings)
            await stack.enter_async_context(serving(app, web, web_tls))
            base = url("https" if web_tls else "http", web)
            steps = await checklist.steps(
                central, central.doors.weak, is_local=is_local, has_public_url=bool(public_url)
            )
            _show_what_is_left([each for each in steps if not each.done], base)
            out.print(f"The console is at {base}/console")
            out.print(f"The API is at {base}/api/v1")
            await stop.wait()

    _make_room_for_chargers()
    with (
        explaining(StoreError, ConnectionError, ConflictError),
        asyncio.Runner(loop_factory=_new_loop) as runner,
    ):
        central, forwarding = _central(data, database, broker)
        runner.run(run())


def _show_what_is_left(left: "list[SetupStep]", base: str) -> None:
    if any(each.needed for each in left):  # advice alone is not repeated at every start
        out.print(f"Left to do, as {base}/console/setup also shows:", style="bold")
        for each in sorted(left, key=lambda each: not each.needed):
            out.print(f"  - {'' if each.needed else 'Advised: '}{each.text}")


def _central(
    data: Path, database: str | None, broker: str | None
) -> "tuple[Central, Callable[..., Any] | None]":
    from csms.clock import Clock
    from csms.runtime.central import Central

    if not (database and broker):
        return Central(data, Clock()), None
    need_cluster_packages()
    from csms.cluster.forwarding import Forwarding
    from csms.cluster.node import Node

    node = Node(database, broker, Clock())
    return node, partial(Forwarding, node=node)


def _new_loop() -> asyncio.AbstractEventLoop:
    if sys.platform == "win32":
        return asyncio.new_event_loop()
    import uvloop

    return uvloop.new_event_loop()


def _make_room_for_chargers() -> None:
    if sys.platform != "win32":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def bind(host: str, port: int, flag: str) -> socket.socket:
    from csms.protocol import server

    try:
        return server.bind(host, port)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else error
        fail(f"cannot listen on {host} port {port}: {cause}. See --host and {flag}.")


def url(scheme: str, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def _tls(cert: Path | None, key: Path | None, client_ca: Path | None) -> ssl.SSLContext | None:
    if cert is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(cert, key)
    except OSError as error:
        fail(
            f"cannot use {cert} with {key or 'no --tls-key'} as a PEM certificate and key: {error}"
        )
    if client_ca is not None:
        context.verify_mode = ssl.CERT_OPTIONAL  # others on the same port use passwords
        try:
            context.load_verify_locations(client_ca)
        except OSError as error:
            fail(f"cannot use {client_ca} as a PEM certificate: {error}")
    return context
