import os
from pathlib import Path

import pytest

from .servers import Servers
from .team import TABLES, Team


@pytest.fixture(scope="session")
def servers() -> Servers:
    # boto3 runs in this process, and must find none of the machine's settings either.
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            del os.environ[name]
    os.environ["AWS_CONFIG_FILE"] = os.environ["AWS_SHARED_CREDENTIALS_FILE"] = os.devnull
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    return Servers()


@pytest.fixture
def team(servers: Servers, tmp_path: Path) -> Team:
    return Team(servers, "abi4", tmp_path)


@pytest.fixture(params=TABLES)
def either_team(request: pytest.FixtureRequest, servers: Servers, tmp_path: Path) -> Team:
    """The test runs once for each layout."""
    return Team(servers, request.param, tmp_path)
