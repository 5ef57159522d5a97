"""AWS's usual settings, what goes wrong with them, and secrets."""

import hashlib
import json
import socket
import subprocess

import pytest

from .servers import answer, refusal, serve
from .team import DUMMY_KEYS, Team

TOKEN = DUMMY_KEYS["AWS_SESSION_TOKEN"]
FIRST_CALLS = {
    "DescribeTable": "ota status",
    "ListWirelessDevices": "ota abort",
    "GetObject": "ota baseline",
}


def unset(team: Team, *names: str) -> None:
    for name in names:
        del team.environment[name]


def configure(team: Team, text: str) -> None:
    (team.folder / ".aws").mkdir(exist_ok=True)
    (team.folder / ".aws/config").write_text(text)


def test_missing_credentials_and_region_are_named(team: Team) -> None:
    unset(team, "AWS_REGION")
    assert "no region is set" in team.run("ota status", 2).stderr
    unset(team, *DUMMY_KEYS)
    for command in FIRST_CALLS.values():
        said = team.run(f"{command} --region us-east-1", 2).stderr
        assert "no credentials were found" in said and "aws sso login" in said
    assert team.servers.calls == []


@pytest.mark.parametrize(
    ("refusals", "words"),
    [
        (
            [("AccessDeniedException", 400), ("AccessDeniedException", 403), ("AccessDenied", 403)],
            "access denied",
        ),
        (
            [("ThrottlingException", 400), ("ThrottlingException", 429), ("SlowDown", 503)],
            "throttled",
        ),
        (
            [
                ("InvalidSignatureException", 400),
                ("UnrecognizedClientException", 403),
                ("ExpiredToken", 400),
            ],
            "wrong or have expired",
        ),
    ],
    ids=["denied", "throttled", "rejected"],
)
def test_each_service_s_refusal_is_put_in_words_without_secrets(
    team: Team, refusals: list[tuple[str, int]], words: str
) -> None:
    for (call, command), (code, status) in zip(FIRST_CALLS.items(), refusals, strict=True):
        team.servers.hooks = {call: refusal(code, status, f"x-amz-security-token:{TOKEN}")}
        said = team.run(f"{command} -vvv", 2).stderr
        assert words in said and f":{call}" in said and "help: " in said


def test_a_throttled_call_is_tried_again(team: Team) -> None:
    team.environment |= {"AWS_MAX_ATTEMPTS": "2", "AWS_RETRY_MODE": "legacy"}
    team.servers.hooks["GetObject"] = refusal("SlowDown", 503)
    team.run("ota baseline", 2)
    assert team.servers.calls == ["GetObject"] * 2


def test_the_most_verbose_log_has_only_the_calls(team: Team) -> None:
    lines = team.run("ota abort -vvv").stderr.splitlines()
    assert len(lines) == len(team.servers.calls)


def test_a_named_profile_gives_keys_region_and_endpoints(team: Team) -> None:
    unset(team, "AWS_REGION")
    moto_url = team.servers.moto_url.replace("127.0.0.1", "localhost")
    team.environment["AWS_ENDPOINT_URL_S3"] = moto_url
    unset(team, "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_IOT_WIRELESS")
    configure(
        team,
        f"""[profile prod]
region = us-east-1
aws_access_key_id = AKIAOFTHEPROFILE
aws_secret_access_key = dummy
endpoint_url = {team.servers.moto_url}
services = local

[services local]
iot_wireless =
  endpoint_url = {team.servers.wireless_url}
""",
    )
    team.run("ota status --profile prod")
    team.run("ota baseline --profile prod")
    unset(team, *DUMMY_KEYS)
    team.environment["AWS_PROFILE"] = "prod"
    team.run("ota status")
    assert all("AKIAOFTHEPROFILE/" in header for header in team.servers.authorizations)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("[profile other]", "no profile `mine`"),
        (f"[profile mine]\n{TOKEN}", "config on line 2"),
        ("[profile mine]\nmax_attempts = 0", "a number from 1"),
        (f"[profile mine]\ncredential_process = echo {TOKEN} >&2; false", "process exited"),
        (
            "[profile mine]\nsso_session = s\nsso_account_id = 1\nsso_role_name = r\n"
            "[sso-session s]\nsso_region = us-east-1\nsso_start_url = http://127.0.0.1/start",
            "could not be loaded",
        ),
    ],
    ids=["missing", "broken", "attempts", "process", "sso"],
)
def test_a_bad_profile_is_explained(team: Team, config: str, words: str) -> None:
    unset(team, "AWS_MAX_ATTEMPTS")
    configure(team, config)
    assert words in team.run("ota status --profile mine -vvv", 2).stderr


def test_an_endpoint_that_does_not_answer_is_explained(team: Team) -> None:
    # The port is ours, and nothing listens on it.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert "no answer: s3:GetObject" in team.run(f"ota baseline --endpoint-url {url}", 2).stderr


def test_an_sso_login_gives_the_credentials(team: Team) -> None:
    configure(
        team,
        "[profile mine]\nsso_session = s\nsso_account_id = 1\nsso_role_name = r\n"
        "[sso-session s]\nsso_region = us-east-1\nsso_start_url = http://127.0.0.1/start",
    )
    cache = team.folder / ".aws/sso/cache"
    cache.mkdir(parents=True)
    login = {"accessToken": TOKEN, "expiresAt": "2200-01-01T00:00:00Z"}
    (cache / f"{hashlib.sha1(b's').hexdigest()}.json").write_text(json.dumps(login))
    keys = {"accessKeyId": "ASIAFROMSSO", "secretAccessKey": "dummy", "sessionToken": "dummy"}
    role = {"roleCredentials": keys | {"expiration": 7_000_000_000_000}}
    team.servers.hooks["GetRoleCredentials"] = lambda _: answer(role)
    team.run("ota baseline --profile mine -vvv")
    assert "ASIAFROMSSO/" in team.servers.authorizations[-1]


def test_tls_works_with_a_trusted_certificate_only(team: Team) -> None:
    for name in ["server", "stranger"]:
        make = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
            f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
            " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        )
        subprocess.run(make.split(), cwd=team.folder, check=True, capture_output=True)
    port = serve(team.servers.moto, (f"{team.folder}/server.pem", f"{team.folder}/server.key"))
    line = f"ota baseline --endpoint-url https://127.0.0.1:{port}"
    team.environment |= {"NO_PROXY": "127.0.0.1", "SSL_CERT_FILE": "server.pem"}
    team.run(line)
    team.environment["SSL_CERT_FILE"] = "stranger.pem"
    assert "certificate" in team.run(line, 2).stderr
    team.environment["SSL_CERT_FILE"] = "none.pem"
    assert "certificate" in team.run(line, 2).stderr
