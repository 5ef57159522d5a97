//! Snapshots of scenarios in subfolders.

use crate::Desk;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.shell("mkdir -p all/ota all/interlock");
    for (file, step) in [("ota/basic", "Press"), ("interlock/basic", "PlugIn"), ("top", "Unplug")] {
        desk.write(
            &format!("all/{file}.ron"),
            format!(r#"SideCharge(duration: "2m", steps: [("1m", {step})])"#),
        );
    }
    desk
}

const WAYS: [&[&str]; 4] = [
    &["all"],
    &["all/ota", "all/interlock", "all/top.ron"],
    &["all/ota/basic.ron", "./all/interlock/basic.ron", "\"$PWD/all/top.ron\""],
    &["all/ota all/interlock all/top.ron"],
];

#[test]
fn however_they_are_written_they_are_kept_apart_and_found_in_every_other_way() {
    for writing in WAYS {
        let desk = desk();
        for paths in writing {
            assert_eq!(
                desk.shell(&format!("sidetwin run {paths} --snapshots s --update")).status,
                0
            );
        }
        assert_eq!(desk.shell("find s -name '*.snap'").stdout.lines().count(), 3);
        for paths in WAYS.into_iter().flatten() {
            let output = desk.shell(&format!("sidetwin run {paths} --snapshots s"));
            assert_eq!(output.status, 0, "{writing:?} {paths}: {}{}", output.stdout, output.stderr);
        }
        assert_eq!(desk.shell("cd all && sidetwin run ota --snapshots ../s").status, 0);
        assert_eq!(
            desk.shell("sidetwin run all --snapshots s --set duration=3m --set 'steps=[]'").status,
            1
        );
    }
}

#[test]
fn they_follow_the_subfolders_and_a_flat_one_of_a_release_is_still_found() {
    let desk = desk();
    desk.shell("sidetwin run all --snapshots s --update");
    assert_eq!(
        desk.shell("cd s && ls */* *.snap").stdout,
        "interlock/basic.snap\nota/basic.snap\ntop.snap\n"
    );

    desk.shell("mkdir old && sed '$d' s/ota/basic.snap > old/basic.snap");
    let flat = desk.read("old/basic.snap");
    assert_eq!(desk.shell("sidetwin run all/ota/basic.ron --snapshots old").status, 0);
    assert_eq!(desk.shell("sidetwin run all --snapshots old --update").status, 0);
    assert_eq!(desk.read("old/basic.snap"), flat);
    assert_eq!(desk.shell("sidetwin run all --snapshots old").status, 0);
}
