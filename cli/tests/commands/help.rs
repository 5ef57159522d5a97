//! Shell completions.

use crate::Desk;

#[test]
fn bash_completes_commands_and_options() {
    let desk = Desk::new();
    desk.write(
        "try.bash",
        r#"source <(sidetwin completions bash)
           try() { COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _sidetwin sidetwin "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}"; }
           try sidetwin rep; try sidetwin firmware ver; try sidetwin run --every"#,
    );
    assert_eq!(desk.shell("bash try.bash").stdout, "replay\nverify\n--every-tick\n");
}

#[test]
fn the_other_shells_get_their_scripts() {
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        let output = Desk::new().shell(&format!("sidetwin completions {shell}"));
        assert!(output.status == 0 && output.stdout.contains("every-tick"), "{shell}");
    }
}

#[cfg(not(feature = "aws"))]
#[test]
fn without_the_sdk_the_ota_commands_say_how_to_get_it() {
    for command in ["deploy app.bin", "status", "abort", "clear-session", "baseline"] {
        let output = Desk::new().shell(&format!("sidetwin ota {command}"));
        assert!(output.status == 2 && output.stderr.contains("--features aws"), "{command}");
    }
}
