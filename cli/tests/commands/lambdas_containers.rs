//! A Python handler's container: its import, threads, files and logs, and the calls that it repeats.

use std::collections::BTreeSet;

use crate::lambdas::{ONCE, assert_runs_cleanly, project};

const AT_START: &str = r#"timeout: "30s", triggers: [Start]"#;

/// What the handlers printed after `mark`.
fn printed(log: &str, mark: &str) -> Vec<String> {
    let mark = format!("prints: {mark} ");
    log.lines().filter_map(|line| Some(line.split_once(&mark)?.1.to_owned())).collect()
}

#[test]
fn each_cold_start_gets_an_import_of_its_own() {
    let code = r#"
import random, uuid
value = eval(os.environ["AT_IMPORT"])
print("loaded", os.environ["AT_IMPORT"])
def run(event, context):
    print("value", eval(os.environ.get("LATER", "value")))
"#;
    let functions = [
        ("clock", "time.time()", "value"),
        ("dice", "random.random()", "value"),
        ("entropy", "uuid.uuid4()", "value"),
        ("call", "table.put_item(Item={'id': 'a', 'n': table.scan()['Count']})", "1"),
        ("file", "os.mkdir('/tmp/made')", "os.listdir('/tmp')"),
        ("open", "open('f.py', 'rb', 0)", "value.read(6)"),
        ("plain", "[]", "value.append(1) or value"),
    ];
    let entries = functions.map(|(name, at_import, later)| {
        format!(
            r#""{name}": (handler: "f.run", triggers: [Every("11m")],
                env: {{"AT_IMPORT": "{at_import}", "LATER": "'{name} ' + str({later})"}}),"#
        )
    });
    let desk = project(code, "", r#"duration: "23m", expect: [AtEnd("table.rows.items == 2")]"#);
    desk.write(
        "l.ron",
        format!(
            r#"Lambdas(code: "code", functions: {{{}}},
                tables: {{"rows": (partition: ("id", S), sort: ("n", N))}})"#,
            entries.concat()
        ),
    );
    let log = assert_runs_cleanly(&desk);
    assert_eq!(printed(&log, "loaded").len(), 2 * functions.len());
    let values = |name: &str| printed(&log, &format!("value {name}"));
    for name in ["clock", "dice", "entropy"] {
        assert_eq!(BTreeSet::from_iter(values(name)).len(), 2, "{name}\n{log}");
    }
    assert_eq!(values("file"), ["['made']"; 2]);
    assert_eq!(values("open"), ["b'import'"; 2]);
    assert_eq!(values("plain"), ["[1]"; 2]);
}

#[test]
fn threads_take_turns_in_virtual_time() {
    let code = r#"
import asyncio, queue, threading
from concurrent.futures import ThreadPoolExecutor, as_completed
def run(event, context):
    jobs, done = queue.Queue(1), []
    def work():
        for job in iter(jobs.get, None):
            table.scan()
            done.append(f"{threading.current_thread().name}{job}")
    workers = [threading.Thread(target=work, name=name) for name in "ab"]
    for worker in workers:
        worker.start()
    for job in [1, 2, 3, 4, None, None]:
        jobs.put(job)
    for worker in workers:
        worker.join()
    assert sorted(job[1] for job in done) == list("1234") and {job[0] for job in done} == {"a", "b"}

    watchdog = threading.Timer(5, lambda: os._exit(1))
    watchdog.start()
    time.sleep(1)
    watchdog.cancel()

    began = time.time()
    with ThreadPoolExecutor(3) as pool:
        naps = [pool.submit(lambda s: time.sleep(s) or s, s) for s in (6, 2, 4)]
        assert [nap.result() for nap in as_completed(naps)] == [2, 4, 6]
    assert round(time.time() - began) == 6 and not watchdog.is_alive()
    asyncio.run(asyncio.to_thread(table.put_item, Item={"id": "a", "n": 1}))
    threading.Event().wait()
"#;
    let log = assert_runs_cleanly(&project(code, AT_START, ONCE));
    assert!(log.contains("f: times out"), "{log}");
}

#[test]
fn a_repeated_read_sees_each_write_and_no_refused_one() {
    let code = r##"
import enum
from botocore.exceptions import ClientError
class Owner(str, enum.Enum):
    ANN = "ann"
def run(event, context):
    key = {"id": "a", "n": 1}
    def owners():
        return [table.get_item(Key=key).get("Item", {}).get("owner_id") for _ in range(2)]
    def give(owner):
        try:
            table.update_item(Key=key, UpdateExpression="SET #o = :o",
                ExpressionAttributeNames={"#o": "owner_id"}, ExpressionAttributeValues={":o": owner})
        except ClientError as error:
            return error.response["Error"]["Code"]
    assert owners() == [None, None]
    assert give("") == "ValidationException" and table.scan()["Items"] == []
    assert give(Owner.ANN) is None and owners() == ["ann", "ann"]
    assert give("") == "ValidationException" and owners() == ["ann", "ann"]
    with table.batch_writer() as batch:
        batch.put_item(Item={**key, "owner_id": "bob"})
    assert owners() == ["bob", "bob"]
"##;
    assert_runs_cleanly(&project(code, AT_START, ONCE));
}

#[test]
fn files_logs_and_pages_are_as_on_aws() {
    let code = r#"
import logging, shutil, sqlite3, urllib.error, urllib.request
def other(event, context):
    print("made by", event["Records"][0]["eventName"])
def run(event, context):
    os.mkdir("/tmp/cache")
    sqlite3.connect("/tmp/cache/db").execute("CREATE TABLE a (b)")
    shutil.copytree("/tmp/cache", "/tmp/copy")
    assert [entry.path for entry in os.scandir("/tmp/copy") if entry.is_file()] == ["/tmp/copy/db"]
    logging.root.handlers[0].setFormatter(logging.Formatter("id %(aws_request_id)s"))
    logging.warning("")
    print("id", context.aws_request_id)
    try:
        urllib.request.urlopen("https://prices.test/later")
    except urllib.error.HTTPError as error:
        print("refused", error.reason)
    wireless = boto3.client("iotwireless")
    first = wireless.list_wireless_devices(MaxResults=2)
    rest = wireless.list_wireless_devices(MaxResults=2, NextToken=first["NextToken"])
    assert [len(page["WirelessDeviceList"]) for page in (first, rest)] == [2, 1]
    assert "NextToken" not in rest
    s3 = boto3.client("s3")
    s3.upload_file("/tmp/copy/db", "files", "a")
    s3.copy_object(Bucket="files", Key="b", CopySource="files/a")
"#;
    let desk = project(code, AT_START, r#"duration: "20s", homes: 3"#);
    let listener = r#""f.other", triggers: [Upload(bucket: "files", prefix: "b", suffix: "")]"#;
    desk.write("l.ron", desk.read("l.ron").replace(r#""f.other""#, listener));
    let log = assert_runs_cleanly(&desk);
    let ids = printed(&log, "id");
    assert!(ids.len() == 2 && ids[0] == ids[1], "{log}");
    assert_eq!(printed(&log, "refused"), ["Not Found"]);
    assert_eq!(printed(&log, "made by"), ["ObjectCreated:Copy"]);
}
