"""Fixtures: the binary under test, its server, and a page in the system's Chromium."""

import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

ROOT = Path(__file__).resolve().parent.parent
# Generous, since a loaded machine is slow; no test waits this long unless it fails.
PATIENCE_S = 30


@pytest.fixture(scope="session")
def sidetwin() -> Path:
    """The binary: $SIDETWIN, or the debug build."""
    path = Path(os.environ.get("SIDETWIN", ROOT / "target/debug/sidetwin")).resolve()
    assert path.is_file(), f"{path} is missing; run `cargo build`"
    return path


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "no chromium is on PATH; run scripts/setup, or set CHROMIUM"
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """A blank page at desktop size. An uncaught exception in it fails the test."""
    context = browser.new_context(viewport={"width": 1440, "height": 900})
    page = context.new_page()
    errors: list[str] = []
    page.on("pageerror", lambda error: errors.append(error.message))
    yield page
    context.close()
    assert errors == []


@pytest.fixture
def serve(sidetwin: Path) -> Iterator[Callable[..., str]]:
    """Starts `sidetwin serve` with these arguments, and gives its URL."""
    servers: list[subprocess.Popen[str]] = []

    def start(*arguments: str) -> str:
        command = [str(sidetwin), "serve", "--port", "0", *arguments]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        servers.append(server)
        assert server.stdout
        return server.stdout.readline().strip()

    yield start
    for server in servers:
        server.send_signal(signal.SIGINT)
        try:
            server.communicate(timeout=PATIENCE_S)
        finally:
            server.kill()
        assert server.returncode == 0
