//! What a Python handler meets in the twin.

use std::net::TcpListener;

use crate::{Desk, Output, json_lines};

const PRELUDE: &str = "import boto3, os, time\ntable = boto3.resource('dynamodb').Table('rows')\n";

/// A project whose function `f` has this code and these fields, and one scenario with those.
pub(crate) fn project(code: &str, function: &str, scenario: &str) -> Desk {
    let desk = Desk::new();
    desk.write("code/f.py", format!("{PRELUDE}{code}"));
    desk.write(
        "l.ron",
        format!(
            r#"Lambdas(code: "code", cpu_limit: "2s", buckets: ["files"],
                functions: {{"f": (handler: "f.run", {function}), "other-one": (handler: "f.other")}},
                tables: {{"rows": (partition: ("id", S), sort: ("n", N),
                    indexes: {{"by-owner": (partition: ("owner_id", S))}})}},
                urls: {{"https://prices.test/": (status: 404), "https://prices.test/now": (body: "[7]")}})"#
        ),
    );
    desk.write("s.ron", format!("SideCharge({scenario})"));
    desk
}

fn run(desk: &Desk, options: &str) -> Output {
    desk.python_shell(&format!("sidetwin run s.ron --lambdas l.ron {options}"))
}

/// Gives the log. The handlers hold the assertions, so none may fail.
#[track_caller]
pub(crate) fn assert_runs_cleanly(desk: &Desk) -> String {
    let output = run(desk, "-vv");
    assert_eq!(output.status, 0, "{}{}", output.stdout, output.stderr);
    assert!(!output.stderr.contains("fails with"), "{}", output.stderr);
    output.stderr
}

pub(crate) const ONCE: &str = r#"duration: "50s", expect: [AtEnd("table.rows.items == 1")]"#;

#[test]
fn clocks_and_randomness_are_virtual() {
    let code = r#"
import asyncio, random, secrets, tempfile, threading, uuid
from datetime import datetime
from zoneinfo import ZoneInfo
def run(event, context):
    assert datetime.now(ZoneInfo("America/Denver")).strftime("%F %R") == "2026-07-14 10:00"
    assert time.gmtime()[:5] == (2026, 7, 14, 16, 0) and "2026" in time.ctime()
    began, left = time.monotonic(), context.get_remaining_time_in_millis()
    time.sleep(10)
    asyncio.run(asyncio.sleep(6))
    threading.Event().wait(4)
    assert 20 <= time.monotonic() - began < 20.01
    assert 19_990 < left - context.get_remaining_time_in_millis() < 20_010
    until = time.time() + 2
    while time.time() < until:
        pass
    drawn = [random.random(), random.Random().random(), secrets.token_hex(), uuid.uuid4(), uuid.uuid1(),
             os.urandom(4), tempfile.mktemp(), {"a", "b", "c", "d"}, context.aws_request_id]
    print(object())
    table.put_item(Item={"id": str(drawn), "n": 1})
"#;
    let desk = project(code, r#"timeout: "30s", triggers: [Start]"#, ONCE);
    assert_runs_cleanly(&desk);
    let trace = |options: &str| {
        let output = run(&desk, &format!("-vv --json {options}"));
        let row = output.stderr.lines().find_map(|line| line.split_once("adds to rows"));
        (json_lines(&output.stdout)[0]["digest"].clone(), row.unwrap().1.to_owned())
    };
    let first = trace("");
    assert_eq!(first, trace(""));
    assert_ne!(first.1, trace("--seed 2").1);
}

#[test]
fn a_handler_gets_the_services_that_it_would_on_aws() {
    let code = r#"
import json, logging, urllib.error, urllib.request, requests
from concurrent.futures import ThreadPoolExecutor
def other(event, context):
    return {"sum": sum(event)}
def status(url, **headers):
    try:
        return urllib.request.urlopen(urllib.request.Request(url, headers=headers)).status
    except urllib.error.HTTPError as error:
        return error.code
def run(event, context):
    s3, invoke = boto3.client("s3"), boto3.client("lambda").invoke
    s3.put_object(Bucket="files", Key="a b", Body=b"\x00\xff", Metadata={"signed": "true"})
    s3.copy_object(Bucket="files", Key="c", CopySource={"Bucket": "files", "Key": "a b"})
    s3.download_file("files", "c", "/tmp/c")
    assert open("/tmp/c", "rb").read() == b"\x00\xff"
    try:
        s3.get_object(Bucket="files", Key="none")
        assert False
    except s3.exceptions.NoSuchKey:
        pass
    boto3.client("sns").publish(TopicArn="arn:aws:sns:us-east-1:123456789012:news", Message="hi")
    ssm = boto3.client("ssm")
    ssm.put_parameter(Name="p", Value="v", Type="String")
    assert ssm.get_parameter(Name="p")["Parameter"]["Value"] == "v"
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(invoke, FunctionName="other-one", Payload="[1, 2]").result()
    assert json.load(answer["Payload"]) == {"sum": 3}
    assert invoke(FunctionName="other-one", Payload='["x"]')["FunctionError"] == "Unhandled"
    assert requests.get("https://prices.test/now?key=secret").json() == [7]
    assert status("https://prices.test/later") == 404
    token = requests.get("https://api.watttime.org/login").json()["token"]
    index = "https://api.watttime.org/v3/signal-index"
    assert [status(index), status(index, Authorization=f"Bearer {token}")] == [401, 200]
    logging.warning("nearly done")
    table.put_item(Item={"id": "a", "n": 1, "bytes": b"\x01"})
    try:
        table.put_item(Item={"id": "a", "n": 1}, ConditionExpression="attribute_not_exists(id)")
    except table.meta.client.exceptions.ConditionalCheckFailedException:
        print("refused")
"#;
    let expect = r#"duration: "50s", expect: [AtEnd("lambda.f.errors == 0 && table.rows.items == 1"),
        AtEnd("lambda.other_one.invocations == 2 && lambda.other_one.errors == 1")]"#;
    let desk = project(code, r#"timeout: "30s", triggers: [Start]"#, expect);
    let output = run(&desk, "-vv --timeline --report r.html");
    assert!(output.stdout.contains("prints: refused") && output.stdout.contains("adds to rows"));
    for note in ["f: prints: refused", "f: adds to rows", "f: calls ssm GetParameter p"] {
        assert!(desk.read("r.html").contains(note), "{note}");
    }
    assert_eq!(output.status, 0, "{}{}", output.stdout, output.stderr);
    for line in [
        "f: prints: [WARNING] nearly done",
        "f: adds to rows: {id: \"a\", n: 1, bytes: 0x01}",
        "f: calls dynamodb PutItem rows: ConditionalCheckFailedException",
        "f: prints: refused",
        "f: calls GET https://prices.test/now\n",
    ] {
        assert!(output.stderr.contains(line), "{line}\n{}", output.stderr);
    }
}

#[test]
fn a_handler_reaches_no_credentials_and_no_file_of_the_machine() {
    let code = r#"
import pathlib
def run(event, context):
    assert boto3.Session().get_credentials().access_key == "sidetwin" and "MINE" not in os.environ
    for attempt in [lambda: open(os.environ["SECRETS"]), lambda: open("new.txt", "w"),
                    lambda: os.remove(os.environ["SECRETS"])]:
        try:
            attempt()
            return
        except OSError:
            pass
    assert os.listdir("/tmp") == [] and pathlib.Path("/var/task/f.py").exists()
    table.put_item(Item={"id": "a", "n": 1})
"#;
    // This lies outside the machine's /tmp, which a handler never sees.
    let outside = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let function = format!(r#"triggers: [Start], env: {{"SECRETS": {:?}}}"#, outside.path());
    let desk = project(code, &function, ONCE);
    let line = "MINE=1 AWS_ACCESS_KEY_ID=mine sidetwin run s.ron --lambdas l.ron -v";
    let output = desk.python_shell(line);
    assert_eq!(output.status, 0, "{}{}", output.stdout, output.stderr);
    assert!(outside.path().exists());
}

#[test]
fn what_cannot_be_served_ends_the_run_whatever_the_handler_catches() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let connect = format!("import socket; socket.socket().connect(('127.0.0.1', {port}))");
    for (line, cause) in [
        (connect.as_str(), "tries to connect to ('127.0.0.1'"),
        ("import urllib.request as u; u.urlopen('https://other.test/a')", "`urls` has no answer"),
        ("boto3.client('iotwireless').list_destinations()", "cannot serve iotwireless List"),
        ("boto3.client('lambda').invoke(FunctionName='other-on')", "did you mean `other-one`?"),
        (
            "boto3.resource('dynamodb').Table('x').scan()",
            "table or index that `tables` does not list",
        ),
        ("boto3.client('groundstation').list_satellites()", "moto has no such service"),
        ("os._exit(3)", "its process ended"),
        ("while True: pass", "it was stopped at f.py:5 in run"),
    ] {
        let code = format!(
            "def run(event, context):\n  try:\n    {line}\n  except BaseException:\n    pass\n"
        );
        let output = run(&project(&code, "triggers: [Start]", r#"duration: "10s""#), "");
        assert_eq!(output.status, 2, "{line}\n{}", output.stderr);
        let told = output.stderr.split_whitespace().filter(|word| *word != "│");
        let told = Vec::from_iter(told).join(" ");
        assert!(told.contains("function `f`") && told.contains(cause), "{line}\n{told}");
    }
    assert!(listener.accept().is_err());
}

#[test]
fn a_module_that_the_archive_lacks_fails_the_import_in_every_command() {
    let desk =
        project("import shared\n", r#"triggers: [Uplink], files: ["f.py"]"#, r#"duration: "1m""#);
    desk.write("code/shared.py", "");
    for command in ["run s.ron", "explore s.ron", "shell s.ron <wait.txt"] {
        desk.write("wait.txt", ":wait 1m\n");
        let output = desk.python_shell(&format!("sidetwin {command} --lambdas l.ron"));
        assert_eq!(output.status, 2, "{command}");
        for part in ["`f`", "ModuleNotFoundError", "'shared'", "f.py:3"] {
            assert!(output.stderr.contains(part), "{}", output.stderr);
        }
    }
}

#[test]
fn a_failed_invocation_is_tried_twice_more() {
    let code = "def run(event, context):\n    return event['missing']\n";
    let expect = r#"duration: "10m", expect: [At("59s", "lambda.f.errors == 1"),
        At("2m", "lambda.f.errors == 2"), During("3m5s", "10m", "lambda.f.errors == 3")]"#;
    let output = run(&project(code, "triggers: [Start]", expect), "--timeline");
    assert_eq!(output.status, 0, "{}", output.stdout);
    for line in ["traceback: f.py:4 in run: return event['missing']", "KeyError: 'missing'"] {
        assert_eq!(output.stdout.matches(line).count(), 3, "{}", output.stdout);
    }
}

#[test]
fn a_time_out_ends_a_handler_that_catches_everything() {
    let code = "def run(event, context):\n  while True:\n    try: table.scan()\n    except BaseException: pass\n";
    let expect = r#"duration: "30s", expect: [At("3s", "lambda.f.errors == 0"), At("5s", "lambda.f.errors == 1")]"#;
    assert!(
        assert_runs_cleanly(&project(code, "triggers: [Start]", expect)).contains("f: times out")
    );
}

#[test]
fn a_container_keeps_its_memory_and_files_until_it_expires() {
    let code = r#"
calls = 0
def run(event, context):
    global calls
    calls += 1
    with open("/tmp/calls", "a") as file:
        file.write(".")
    print("call", calls, os.path.getsize("/tmp/calls"))
"#;
    let calls = |trigger: &str, fields: &str| {
        let log = assert_runs_cleanly(&project(code, &format!("triggers: [{trigger}]"), fields));
        Vec::from_iter(log.lines().filter_map(|line| Some(line.split_once("call ")?.1.to_owned())))
    };
    assert_eq!(calls(r#"Every("5m")"#, r#"duration: "16m""#), ["1 1", "2 2", "3 3"]);
    assert_eq!(calls(r#"Every("11m")"#, r#"duration: "23m""#), ["1 1", "1 1"]);
    let cold = r#"duration: "11m", cloud: (faults: (cold_starts: 1.0))"#;
    assert_eq!(calls(r#"Every("5m")"#, cold), ["1 1", "1 1"]);
}

#[test]
fn the_faults_of_aws_reach_the_handlers() {
    let code = r#"
def run(event, context):
    key = {"id": context.aws_request_id, "n": 1}
    table.put_item(Item=key)
    seen = ["Item" in table.get_item(Key=key, ConsistentRead=strong) for strong in (False, True)]
    began, wireless = time.time(), boto3.client("iotwireless")
    device = wireless.list_wireless_devices()["WirelessDeviceList"][0]["Id"]
    for _ in range(3):
        wireless.send_data_to_wireless_device(Id=device, TransmitMode=1, PayloadData="QA==")
    print("seen", seen, round(time.time() - began))
"#;
    let desk = project(code, r#"timeout: "10s", triggers: [Every("1m")]"#, r#"duration: "90s""#);
    for (change, line, count) in [
        ("seed=1", "seen [True, True] 0", 1),
        ("cloud.faults.stale_reads=1.0", "seen [False, True] 0", 1),
        ("cloud.faults.send_quota=1", "seen [True, True] 2", 1),
        ("cloud.faults.duplicates=1.0", "seen [True, True] 0", 2),
        ("cloud.faults.timeouts=1.0", "f: times out", 1),
        (r#"steps=[("30s", RegionDown), ("70s", RegionUp)]"#, "1m15s f: starts cold", 1),
    ] {
        let output = run(&desk, &format!("-vv --set '{change}'"));
        assert_eq!(output.stderr.matches(line).count(), count, "{change}\n{}", output.stderr);
    }
}

#[test]
fn what_only_the_built_in_cloud_tells_is_inactive() {
    let scenario = r#"duration: "1m", expect: [Never("cloud.opted_out")]"#;
    let desk = project("def run(event, context): pass\n", "triggers: [Uplink]", scenario);
    let output = run(&desk, "--json");
    assert_eq!(json_lines(&output.stdout)[0]["warnings"][0]["kind"], "inactive");
}

#[test]
fn a_decoder_that_stores_nothing_breaks_changes_reported() {
    let scenario = r#"duration: "10m", strict: true, steps: [("1m", PlugIn)]"#;
    let desk = project("def run(event, context): pass\n", "triggers: [Uplink]", scenario);
    let output = run(&desk, "");
    assert_eq!(output.status, 1);
    assert!(output.stdout.contains("changes-reported"), "{}", output.stdout);
    assert!(output.stdout.contains("run s.ron --seed 1 --lambdas=l.ron"), "{}", output.stdout);
}

#[test]
#[cfg(target_os = "linux")]
fn no_worker_outlives_a_sidetwin_that_is_killed() {
    let code = "def run(event, context):\n    open('/tmp/busy', 'w')\n    while True: pass\n";
    let desk = project(code, "triggers: [Start]", r#"duration: "1m""#);
    desk.write("l.ron", desk.read("l.ron").replace(r#""2s""#, r#""15m""#));
    // The scratch folder is in the command line of every process of the worker.
    let output = desk.python_shell(
        r#"mkdir scratch; count() { grep -las "$PWD/scratc[h]" /proc/[0-9]*/cmdline | wc -l; }
        TMPDIR=$PWD/scratch sidetwin run s.ron --lambdas l.ron & pid=$!
        until ls scratch/*/*/tmp/busy >/dev/null 2>&1 || ! kill -0 $pid; do sleep 0.1; done
        [ $(count) -ge 4 ] && echo running; kill -9 $pid
        for attempt in $(seq 300); do [ $(count) = 0 ] || sleep 0.1; done
        count; ls scratch"#,
    );
    assert_eq!(output.stdout, "running\n0\n", "{}", output.stderr);
}

#[test]
fn a_mistake_in_the_file_is_named_with_its_line() {
    let sound = "Lambdas(\ncode: \"code\",\nfunctions: {\n\"f\": (\nhandler: \"f.run\",\n\
                 triggers: [Uplink],\n),\n},\n)";
    for (from, to, place, cause) in [
        ("\"code\"", "\"cod\"", "l.ron:2", "no folder"),
        ("f.run", "g.run", "l.ron:5", "g.py"),
        ("f.run", "run", "l.ron:5", "module.function"),
        ("handler", "handlr", "l.ron:5", "did you mean `handler`?"),
        ("Uplink", "Daily(\"8 am\")", "l.ron:6", "08:00"),
        ("Uplink", "Every(\"1s\")", "l.ron:6", "shortest"),
        ("Uplink", "", "l.ron:3", "none would run"),
        ("triggers", "files: [\"../l.ron\"], triggers", "l.ron:6", "no path inside"),
        ("},", "\"f\": (handler: \"f.run\")},", "l.ron:8", "twice"),
    ] {
        let desk = project("", "", r#"duration: "1m""#);
        desk.write("l.ron", sound.replace(from, to));
        let output = desk.shell("sidetwin run s.ron --lambdas l.ron");
        assert_eq!(output.status, 2);
        assert!(
            output.stderr.contains(place) && output.stderr.contains(cause),
            "{}",
            output.stderr
        );
    }
}
