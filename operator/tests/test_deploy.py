"""`ota deploy` and `ota baseline`, on an image of 20 chunks."""

import hashlib
import json
import os
import time

import pytest
import time_machine

from .servers import refusal
from .team import BASELINE, BUCKET, Team, short_id

KEY = "firmware/app-v2.bin"
DEPLOY = "ota deploy app.bin --set link.loss=0"


def image(version: int, abi: int = 3, size: int = 300) -> bytes:
    head = b"PPAS" + bytes([abi, 0, 0, 0]) + bytes([1] * 28) + bytes([version]) + b"STW"
    return head.ljust(size, b"\0")


def prepare(team: Team, new: bytes = image(2), **manifest: object) -> None:
    """Leaves `new` verified in app.bin, and version 1 as the baseline."""
    team.put(BASELINE, image(1, size=len(new)))
    (team.folder / "app.bin").write_bytes(new)
    fields = {
        "format": 2,
        "sidetwin": "0.1.1",
        "image_sha256": hashlib.sha256(new).hexdigest(),
        "image_bytes": len(new),
        "app_version": 2,
        "abi": 3,
        "passed": True,
        "wirings": ["PilotOnly"],
        "scenarios": [{"name": "mine.ron", "result": "passed", "digest": "0"}],
    }
    (team.folder / "app.manifest.json").write_text(json.dumps(fields | manifest))


def test_a_dry_run_shows_the_delta_and_the_estimate_and_writes_nothing(team: Team) -> None:
    prepare(team)
    said = team.run("ota deploy app.bin --dry-run --yes --full").stdout
    assert "all 20 chunks are sent" in said and "wired as PilotOnly" in said
    # A chunk takes 15 s without loss, and so does START.
    assert "at  0 % loss: 20 of 20 succeed, in 5m" in said and "at 60 % loss" in said
    assert "1 of 20 chunks changed: 2\n" in team.run(f"{DEPLOY} --dry-run").stdout
    assert team.objects() == {BASELINE: image(1)}


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [({"passed": False}, "failed verification"), ({"image_sha256": "00"}, "for other bytes")],
)
def test_a_bad_manifest_stops_it_before_any_call(
    team: Team, manifest: dict[str, bytes], cause: str
) -> None:
    prepare(team, **manifest)
    assert cause in team.run(f"{DEPLOY} --yes", 2).stderr
    assert team.servers.calls == []


def test_the_question_needs_a_terminal_and_a_yes(team: Team) -> None:
    prepare(team)
    assert "--yes" in team.run(DEPLOY, 2).stderr
    keyboard, terminal = os.openpty()
    for typed, status in [(b"\n", 1), (b"no\n", 1), (b"\x04", 1), (b"Y\n", 0)]:
        assert KEY not in team.objects()
        os.write(keyboard, typed)
        assert "[y/N]" in team.run(DEPLOY, status, stdin=terminal).stderr
    assert team.objects()[KEY] == image(2)
    assert team.s3.head_object(Bucket=BUCKET, Key=KEY)["Metadata"] == {}


def test_a_session_of_any_device_stands_in_the_way(either_team: Team) -> None:
    prepare(either_team)
    either_team.set_devices(5)
    either_team.write_session(4)
    said = either_team.run(f"{DEPLOY} --yes --region us-east-1", 2).stderr
    assert short_id(4) in said and "`sidetwin ota abort --region us-east-1`" in said
    assert KEY not in either_team.objects()


def test_what_changes_during_the_estimate_stops_the_upload(team: Team) -> None:
    prepare(team)
    team.before_calls("BatchGetItem", None, team.write_session)
    assert "still open" in team.run(f"{DEPLOY} --yes", 2).stderr
    team.end_session()
    team.before_calls("BatchGetItem", None, lambda: team.put(BASELINE, image(7)))
    assert "has just changed" in team.run(f"{DEPLOY} --yes", 2).stderr
    assert KEY not in team.objects()
    team.before_calls("PutObject", lambda: team.put(KEY, b"a colleague's"))
    assert "somebody else wrote first" in team.run(f"{DEPLOY} --yes", 2).stderr
    assert team.objects()[KEY] == b"a colleague's"


def test_only_the_same_bytes_replace_a_version_unasked(team: Team) -> None:
    prepare(team)
    team.put(KEY, image(2, size=330))
    assert "--overwrite" in team.run(f"{DEPLOY} --yes", 2).stderr
    assert "still warm" in team.run(f"{DEPLOY} --yes --overwrite").stderr
    team.run(f"{DEPLOY} --yes")
    assert team.servers.calls.count("PutObject") == 2 and team.objects()[KEY] == image(2)


def test_without_a_baseline_the_whole_image_goes(team: Team) -> None:
    prepare(team)
    team.s3.delete_object(Bucket=BUCKET, Key=BASELINE)
    assert "all 20 chunks are sent" in team.run(f"{DEPLOY} --yes").stdout
    assert "NoSuchBucket" in team.run(f"{DEPLOY} --yes --bucket misspelt", 2).stderr


def test_a_baseline_that_does_not_fit_is_refused_or_warned_of(team: Team) -> None:
    prepare(team)
    for baseline, cause in [(image(1, abi=4), "baseline has ABI 4"), (b"junk", "is not an app")]:
        team.put(BASELINE, baseline)
        assert cause in team.run(f"{DEPLOY} --yes", 2).stderr
    team.put(BASELINE, image(2))
    assert "this very image" in team.run(f"{DEPLOY} --dry-run").stderr


def test_an_image_too_large_for_a_delta_needs_full(team: Team) -> None:
    prepare(team, image(2, size=15 * 1025))
    assert "--full" in team.run(f"{DEPLOY} --yes", 1).stderr
    team.run(f"{DEPLOY} --yes --full")
    assert list(team.objects()) == [KEY]


def test_the_copy_that_the_abi_3_sender_misplaces_shows_an_old_baseline(team: Team) -> None:
    prepare(team)
    with time_machine.travel(time.time() + 60):
        team.put("firmware/baseline.bin", image(3))
    assert "seems out of date" in team.run(f"{DEPLOY} --dry-run").stderr


def test_a_signature_by_another_key_fails_in_the_twin(team: Team) -> None:
    prepare(team)
    other_key = team.run("firmware keygen --out other.pem").stdout.split()[-1]
    team.run("firmware keygen")
    team.run("firmware sign app.bin")
    deploy = "ota deploy app.signed.bin --set link.loss=0 --yes"
    assert "0 of 20 succeed" in team.run(f"{deploy} --public-key {other_key}", 1).stdout
    assert "0 of 20" in team.run(f"{DEPLOY} --yes --public-key {other_key}", 1).stdout
    assert KEY not in team.objects()
    assert "give --public-key" in team.run(deploy).stdout


def test_the_version_comes_from_the_head_or_the_option(team: Team) -> None:
    prepare(team)
    assert "is version 2" in team.run(f"{DEPLOY} --yes --version 3", 2).stderr
    prepare(team, image(0))
    assert "--version" in team.run(f"{DEPLOY} --yes", 2).stderr
    team.run(f"{DEPLOY} --yes --version 3")
    assert "firmware/app-v3.bin" in team.objects()


def test_deploy_can_watch_the_update_that_it_starts(team: Team) -> None:
    def accept() -> None:
        team.put(BASELINE, image(2))
        team.end_session()

    prepare(team)
    watch = f"{DEPLOY} --yes --watch --interval 10ms"
    team.before_calls("BatchGetItem", None, None, None, team.write_session, accept)
    assert "accepted the image" in team.run(watch).stdout
    team.put(BASELINE, image(1))
    assert "No session has opened" in team.run(watch, 1).stdout


def test_baseline_shows_saves_and_replaces(team: Team) -> None:
    assert ": none" in team.run("ota baseline").stdout
    assert "nothing to save" in team.run("ota baseline --out saved.bin", 2).stderr
    prepare(team)
    assert "is not an app" in team.run("ota baseline app.manifest.json", 2).stderr
    assert hashlib.sha256(image(1)).hexdigest() in team.run("ota baseline app.bin --dry-run").stdout
    team.run("ota baseline app.bin --out saved.bin")
    assert (team.folder / "saved.bin").read_bytes() == image(1)
    assert team.objects() == {BASELINE: image(2)}


def test_a_denied_upload_is_not_reported_as_done(team: Team) -> None:
    prepare(team)
    team.servers.hooks["PutObject"] = refusal("AccessDenied", 403)
    result = team.run(f"{DEPLOY} --yes", 2)
    assert "access denied: s3:PutObject" in result.stderr and "Uploaded" not in result.stdout
