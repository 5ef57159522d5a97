"""Every command in turn, on our image and on the C example."""

import re
import subprocess
from pathlib import Path

import pytest

from .servers import Servers
from .team import BASELINE, BUCKET, Team, wireless_id

PROJECT = Path(__file__).parents[2]
OUR_APP = """
    "$SIDETWIN" firmware build --version 1 --out old
    "$SIDETWIN" firmware build --version 2 --out build"""
C_APP = f"""
    cp -R '{PROJECT}/examples/c-app/src' . && "$SIDETWIN" firmware sdk .
    make --silent VERSION=1 BUILD=old && make --silent VERSION=2"""


@pytest.mark.parametrize(
    ("script", "layout"), [(OUR_APP, "abi4"), (C_APP, "abi3")], ids=["ours", "c"]
)
def test_from_the_build_to_the_new_baseline(
    servers: Servers, tmp_path: Path, script: str, layout: str
) -> None:
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True)
    team = Team(servers, layout, tmp_path)
    public_key = team.run("firmware keygen").stdout.split()[-1]
    team.run("firmware sign build/app.bin")
    old, new = [(tmp_path / name).read_bytes() for name in ["old/app.bin", "build/app.signed.bin"]]
    deploy = f"ota deploy build/app.signed.bin --version 2 --public-key {public_key} --yes"
    deploy += " --set link.loss=0.1"

    assert "firmware verify build/app.bin" in team.run(deploy, 2).stderr
    team.run("firmware verify build/app.elf interlock-cool-call")
    team.run("ota baseline old/app.elf")
    said = team.run(deploy).stdout
    changed = sum(new[at : at + 15] != old[at : at + 15] for at in range(0, len(new), 15))
    assert f"{changed} of {-(-len(new) // 15)} chunks changed" in said
    assert "wired as Interlocked" in said and "20 of 20 succeed" in said
    assert team.objects() == {BASELINE: old, "firmware/app-v2.bin": new}
    head = team.s3.head_object(Bucket=BUCKET, Key="firmware/app-v2.bin")
    assert head["Metadata"] == {"signed": "true"}

    # A device in the twin takes the object that was uploaded, and runs its code.
    (tmp_path / "uploaded.bin").write_bytes(team.objects()["firmware/app-v2.bin"])
    (tmp_path / "update.ron").write_text(
        f"""SideCharge(duration: "20m", require_signature: true, public_key: "{public_key}",
            steps: [("1m", Deploy(file: "uploaded.bin", version: 2, signature: Included))],
            expect: [AtEnd("ota.updated && device.app_running && ota.chunks_sent == {changed}")])"""
    )
    team.run("run update.ron --image old/app.elf")

    team.write_session()
    assert "10 of 40 chunks" in team.run("ota status").stdout
    assert "still open" in team.run(deploy, 2).stderr
    team.run("ota abort")
    assert [device for device, _ in servers.downlinks] == [wireless_id(0)]
    team.write_session()
    team.run("ota clear-session")
    assert team.items() == [team.idle_item()]
    assert re.search(r"It is now: .*ABI 3", team.run("ota baseline build/app.signed.bin").stdout)
    assert team.objects()[BASELINE] == new
