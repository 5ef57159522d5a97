"""`ota status`, `ota abort` and `ota clear-session`."""

import base64
import contextlib
import json
import os
import subprocess
import termios

from werkzeug.wrappers import Request, Response

from .servers import answer, refusal
from .team import BASELINE, TABLES, Team, short_id, wireless_id

WATCH = "ota status --watch --interval 10ms"


def test_status_counts_a_delta_by_its_cursor(either_team: Team) -> None:
    team = either_team
    team.table.put_item(Item=team.idle_item())
    assert team.run("ota status").stdout == f"No update is open for {short_id(0)} (home-0)\n"
    team.write_session(delta_chunks="[2, 17, 38, 39]", delta_cursor=1, next_chunk=17, retries=2)
    assert team.run("ota status").stdout == (
        f"{short_id(0)} (home-0): version 2, firmware/app-v2.bin, as a delta\n"
        "  [#####---------------] 1 of 4 chunks, sending, 2 retries, about 6m left\n"
    )
    team.write_session(total_chunks="many", status="\x1b[2J", updated_at=team.started_s - 3600)
    assert "  \\u{1b}[2J, stalled for 1h" in team.run("ota status").stdout


def test_status_finds_every_device_of_many_pages_and_batches(either_team: Team) -> None:
    either_team.set_devices(103)
    either_team.servers.devices[1]["Type"] = "LoRaWAN"
    for device in range(103):
        either_team.write_session(device)
    lines = either_team.run("ota status --json").stdout.splitlines()
    found = [json.loads(line)["device"] for line in lines]
    assert found == sorted(short_id(device) for device in range(103) if device != 1)


def test_keys_that_a_busy_table_leaves_out_are_read_again(team: Team) -> None:
    def leave_all_out(request: Request) -> Response:
        wanted = json.loads(request.get_data())["RequestItems"]
        return answer({"Responses": {}, "UnprocessedKeys": wanted})

    team.write_session()
    team.servers.hooks["BatchGetItem"] = leave_all_out
    assert "10 of 40" in team.run("ota status").stdout


def test_tables_are_found_by_name_and_layouts_by_their_keys(either_team: Team) -> None:
    team = either_team
    team.table.delete()
    assert "us-east-1 has no table" in team.run("ota status", 2).stderr
    team.create_table("other", partition="id")
    assert "does not have the keys" in team.run("ota status --table other", 2).stderr
    team.create_table("mine")
    team.write_session()
    assert "10 of 40" in team.run("ota status --table mine").stdout
    team.servers.hooks["DescribeTable"] = refusal("AccessDeniedException", 400)
    assert "10 of 40" in team.run(f"ota --table mine status --layout {team.layout}").stdout


def test_an_account_with_both_tables_hides_no_session(team: Team) -> None:
    team.layout = "abi3"
    team.create_table(TABLES["abi3"])
    team.write_session()
    assert "10 of 40" in team.run("ota status").stdout


def test_watch_tells_an_accepted_image_by_the_senders_copy(either_team: Team) -> None:
    team = either_team
    copy, advice = {
        "abi3": ("firmware/baseline.bin", "Make it the baseline"),
        "abi4": (BASELINE, "is now the baseline"),
    }[team.layout]

    def accept() -> None:
        team.put(copy, b"new")
        team.end_session()

    team.put("firmware/app-v2.bin", b"new")
    team.put(BASELINE, b"old")
    team.write_session()
    team.before_calls("BatchGetItem", None, team.end_session)
    assert "no sign that the device accepted" in team.run(WATCH, 1).stdout
    team.write_session()
    team.before_calls("BatchGetItem", None, None, lambda: team.write_session(next_chunk=30), accept)
    _, first, second, last = team.run(WATCH).stdout.splitlines()
    assert "[#####---------------] 10 of 40" in first and "[###############-----] 30" in second
    assert advice in last
    assert "No update is open" in team.run(WATCH).stdout


def test_watch_redraws_its_bar_on_a_terminal_and_outlasts_throttling(team: Team) -> None:
    def throttle_once() -> None:
        def hook(request: Request) -> Response | None:
            team.before_calls("BatchGetItem", team.end_session)
            return refusal("ThrottlingException", 400)(request)

        team.servers.hooks["BatchGetItem"] = hook

    team.write_session()
    team.before_calls("BatchGetItem", throttle_once)
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    environment = team.environment | {"TERM": "xterm"}
    result = subprocess.run(team.command(WATCH), env=environment, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    # Linux ends a terminal's output with an error.
    with contextlib.suppress(OSError):
        while part := os.read(screen, 4096):
            shown += part
    assert result.returncode == 1
    for text in [b"[#####---------------] 10 of 40", b"trying again", b"\x1b[2K", b"has ended"]:
        assert text in shown


def test_abort_sends_20_03_and_then_clears_only_the_session(either_team: Team) -> None:
    team = either_team
    team.write_session(delta_chunks="[1]")
    team.run("ota abort")
    [(device, body)] = team.servers.downlinks
    assert device == wireless_id(0)
    assert body == {
        "TransmitMode": 1,
        "PayloadData": base64.b64encode(b"\x20\x03").decode(),
        "WirelessMetadata": {"Sidewalk": {"MessageType": "CUSTOM_COMMAND_ID_NOTIFY"}},
    }
    assert team.items() == [team.idle_item()]


def test_without_a_session_nothing_is_written(either_team: Team) -> None:
    either_team.run("ota clear-session")
    assert either_team.servers.downlinks == []
    assert "Sent ABORT" in either_team.run("ota abort").stdout
    assert either_team.items() == []


def test_several_sessions_need_a_choice(team: Team) -> None:
    team.set_devices(5)
    for device in [1, 2, 3, 4]:
        team.write_session(device)
    assert "--all" in team.run("ota abort", 2).stderr
    assert "home-4" in team.run("ota abort --device home-9", 2).stderr
    team.run(f"ota clear-session --device {short_id(1).lower()} --device {wireless_id(2)}")
    assert team.servers.downlinks == []
    team.run("ota abort --all")
    assert {device for device, _ in team.servers.downlinks} == {wireless_id(3), wireless_id(4)}
    assert all("ota_status" not in item for item in team.items())


def test_a_half_done_abort_says_what_is_left(team: Team) -> None:
    team.write_session()
    before = team.items()
    team.servers.hooks = {"SendDataToWirelessDevice": refusal("AccessDeniedException", 403)}
    assert "goes on" in team.run("ota abort", 2).stderr
    team.servers.hooks = {"UpdateItem": refusal("AccessDeniedException", 400)}
    assert "ABORT was sent, but the session is still open" in team.run("ota abort", 2).stderr
    assert team.items() == before


def test_a_session_that_the_sender_writes_back_is_ended_again(team: Team) -> None:
    team.write_session()
    team.before_calls("BatchGetItem", None, lambda: team.write_session(next_chunk=11))
    team.run("ota abort")
    assert len(team.servers.downlinks) == 2 and team.items() == [team.idle_item()]


def test_an_update_that_begins_meanwhile_is_left_alone(either_team: Team) -> None:
    team = either_team
    team.write_session()
    for write in ["DeleteItem", "UpdateItem"]:
        team.before_calls(write, lambda: team.write_session(s3_key="firmware/app-v3.bin"))
    assert "Another update has begun" in team.run("ota clear-session", 1).stdout
    assert "app-v3.bin" in team.run("ota status").stdout


def test_clearing_takes_late_fields_and_keeps_late_state(team: Team) -> None:
    def write_more() -> None:
        team.table.put_item(Item=team.items()[0] | {"ota_late-field": 1, "time_sync": 2})

    team.write_session()
    team.before_calls("UpdateItem", write_more)
    team.run("ota clear-session")
    assert team.items() == [team.idle_item() | {"time_sync": 2}]
