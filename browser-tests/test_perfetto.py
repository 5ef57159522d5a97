"""`--perfetto`, decoded with Perfetto's own protobuf definitions and held against `--trace`."""

import json
import subprocess
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import pytest
from perfetto.protos.perfetto.trace import perfetto_trace_pb2  # type: ignore[import-untyped]

TrackEvent = perfetto_trace_pb2.TrackEvent


class Export:
    """The events of a Perfetto trace, by the path of their track."""

    def __init__(self, path: Path) -> None:
        trace = perfetto_trace_pb2.Trace.FromString(path.read_bytes())
        size = trace.ByteSize()
        trace.DiscardUnknownFields()
        assert trace.ByteSize() == size, "a field's number or type is not Perfetto's"
        paths: dict[int, tuple[str, ...]] = {0: ()}
        self.tracks: dict[tuple[str, ...], list[tuple[int, Any]]] = defaultdict(list)
        for packet in trace.packet:
            if packet.HasField("track_descriptor"):
                track = packet.track_descriptor
                assert track.uuid not in paths
                paths[track.uuid] = (*paths[track.parent_uuid], track.name)
            else:
                event = packet.track_event
                self.tracks[paths[event.track_uuid]].append((packet.timestamp // 1000, event))

    def group(self, name: str) -> list[tuple[str, int, Any]]:
        """Each event under the group `name`, with its track's name and its microsecond."""
        tracks = [(path[-1], events) for path, events in self.tracks.items() if path[1] == name]
        return [(track, at_us, event) for track, events in tracks for at_us, event in events]


def arguments(event: Any) -> dict[str, str]:  # noqa: ANN401
    return {note.name: note.string_value for note in event.debug_annotations}


def export(sidetwin: Path, folder: Path, line: str) -> tuple[Export, list[dict[str, Any]]]:
    command = [str(sidetwin), "run", *line.split(), "--perfetto", "p", "--trace", "t"]
    assert subprocess.run(command, cwd=folder).returncode in (0, 1)
    lines = [json.loads(line) for line in (folder / "t").read_text().splitlines()]
    return Export(folder / "p"), lines


@pytest.mark.parametrize("scenario", ["ota-loss", "pairing-lossy", "bilateral-phone"])
def test_it_has_each_event_message_and_change(
    sidetwin: Path, tmp_path: Path, scenario: str
) -> None:
    trace, lines = export(sidetwin, tmp_path, scenario)
    notes, ends = [], []
    for line in (line for line in lines if line["type"] == "event"):
        if line.get("from") == line.get("to"):
            notes.append((line["source"], line["time_us"], line["text"]))
        else:
            parties = [line["from"]] if line["lost"] else [line["from"], line["to"]]
            ends += [(party, line["time_us"], line["text"], line["bytes"]) for party in parties]
    events, messages = trace.group("events"), trace.group("messages")
    assert Counter((track, at, it.name) for track, at, it in events) == Counter(notes)
    exported = [(track, at, it.name, arguments(it)["bytes"]) for track, at, it in messages]
    assert len(ends) > 20 and Counter(exported) == Counter(ends)

    shown = set()
    for name, at_us, event in trace.group("signals"):
        is_counter = event.type == TrackEvent.TYPE_COUNTER
        shown.add((name, at_us, event.double_counter_value if is_counter else event.name))
    published = lines[0]["signals"]
    for line in (line for line in lines[1:] if line.get("name") in published):
        value = line["value"]
        if isinstance(value, bool):
            # A flag is a slice while it is true, and the end of a slice has no name.
            value = "true" if value else ""
        assert (line["name"], line["time_us"], value) in shown
    for track in trace.tracks.values():
        types = Counter(event.type for _, event in track)
        assert types[TrackEvent.TYPE_SLICE_BEGIN] == types[TrackEvent.TYPE_SLICE_END]


def test_a_flow_follows_a_frame_through_its_losses_to_its_end(
    sidetwin: Path, tmp_path: Path
) -> None:
    trace, _ = export(sidetwin, tmp_path, "ota-loss --set link.loss=0.8")
    messages = sorted(trace.group("messages"), key=lambda message: message[1])
    sync = next(event for _, _, event in messages if event.name.startswith("sent time sync"))
    flow = {
        (at_us, track, event.categories[0])
        for track, at_us, event in messages
        if event.flow_ids == sync.flow_ids and at_us <= 35_000_000 and "link ack" not in event.name
    }
    assert flow == {
        (16_600_000, "cloud", "sent"),
        (16_600_000, "gateway", "received"),
        (25_000_000, "gateway", "lost"),
        (30_000_000, "gateway", "lost"),
        (35_000_000, "gateway", "sent"),
        (35_000_000, "device", "received"),
    }
    chunk = next(event for _, _, event in messages if "chunk 236" in event.name)
    assert arguments(chunk)["field index"] == "236"
    [(_, _, verdict), (_, failed_us, failure), _] = trace.group("verdict")
    assert (verdict.name, failed_us) == ("FAIL", 2_400_000_000)
    assert "ota.state = aborted" in arguments(failure)["values"]


def test_each_scenario_is_a_group_and_a_fleet_gives_its_worst_home(
    sidetwin: Path, tmp_path: Path
) -> None:
    line = "ota-loss ota-delta --set homes=6 --set link.loss=0.62"
    trace, _ = export(sidetwin, tmp_path, line)
    results = subprocess.run([sidetwin, "run", *line.split(), "--json"], capture_output=True)
    runs = [json.loads(result) for result in results.stdout.splitlines()]
    worst = {f"{run['name']} (home {run['fleet']['worst']['subject']})" for run in runs}
    assert len(worst) == 2 and {path[0] for path in trace.tracks} == worst
