//! The commands of the README, the tutorial and the guide to CI, with the output that they quote.

use crate::Desk;

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
/// In quoted output, this line stands for any number of lines.
const GAP: &str = "...\n";

/// The language and the text of each fenced block.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Whether `output` is exactly `quote`, apart from the quote's gaps.
fn is_quoted(output: &str, quote: &str) -> bool {
    let Some((head, tail)) = quote.split_once(&format!("\n{GAP}")) else { return output == quote };
    let Some(rest) = output.strip_prefix(head) else { return false };
    rest.starts_with('\n')
        && rest.match_indices('\n').any(|(at, _)| is_quoted(&rest[at..], &format!("\n{tail}")))
}

/// Does what `page` says, and gives the number of outputs that it quotes.
///
/// A scenario is saved as `home.ron`. A command must succeed unless its comment gives a status, and
/// a block of text is the output of the command before it. Commands that build are left to CI.
fn follow(desk: &Desk, page: &str) -> usize {
    let (mut output, mut quotes) = (String::new(), 0);
    for (language, text) in blocks(page) {
        match language {
            "ron" => desk.write("home.ron", text),
            "sh" => {
                let builds =
                    |line: &str| line.starts_with("cargo ") || line.starts_with("scripts/");
                for line in text.lines().filter(|line| !builds(line)) {
                    let status = line.split_once("# exits with ").map_or("0", |(_, rest)| rest);
                    let result = desk.shell(line);
                    output = result.stdout;
                    assert_eq!(
                        result.status.to_string(),
                        status,
                        "{line}\n{output}{}",
                        result.stderr
                    );
                }
            }
            "text" => {
                let matches = is_quoted(&format!("\n{output}"), &format!("\n{text}"));
                assert!(matches, "the page has:\n{text}\nbut the output is:\n{output}");
                quotes += 1;
            }
            _ => {}
        }
    }
    quotes
}

#[test]
fn a_quote_leaves_out_only_whole_lines_and_only_at_its_gaps() {
    let output = "\na\nbb\nc\n";
    for quote in [output, "\n...\nbb\n...\n", "\na\n...\nc\n", "\na\n...\nbb\nc\n"] {
        assert!(is_quoted(output, quote), "{quote}");
    }
    for quote in ["\na\nc\n", "\na\nbb\n", "\n...\nb\n...\n", "\n...\nc\n...\na\n"] {
        assert!(!is_quoted(output, quote), "{quote}");
    }
}

#[test]
fn the_finding_in_the_readme_is_real() {
    assert_eq!(follow(&Desk::new(), include_str!("../../../README.md")), 1);
}

#[test]
fn the_tutorial_works_as_written() {
    let desk = Desk::new();
    assert_eq!(follow(&desk, include_str!("../../../docs/tutorial.md")), 5);
    assert!(desk.read("report.html").contains("ac-priority"));
}

#[test]
fn the_steps_of_the_workflow_pass_and_leave_their_results() {
    let (desk, guide) = (Desk::new(), include_str!("../../../docs/guides/ci.md"));
    let copy = format!("cp -R '{PROJECT}/examples/c-app/src' . && sidetwin firmware sdk . && make");
    assert_eq!(desk.shell(&copy).status, 0);
    follow(&desk, guide);

    let (_, workflow) = blocks(guide).find(|(language, _)| *language == "yaml").unwrap();
    let steps = workflow.lines().map(|line| line.trim().trim_start_matches("run: "));
    // To keep this quick, one scenario stands for the requirements, and two runs for a thousand.
    for step in steps.filter(|step| step.starts_with("sidetwin ") || step.starts_with("mkdir ")) {
        let step = step
            .replace("verify build/app.elf", "verify build/app.elf interlock-cool-call")
            .replace("--runs 1000", "--runs 2");
        let output = desk.shell(&step);
        assert_eq!(output.status, 0, "{step}\n{}{}", output.stdout, output.stderr);
    }
    for file in ["results/run.xml", "results/explore.xml"] {
        assert!(desk.read(file).contains("<testcase"));
    }
    assert!(desk.read("build/app.manifest.json").contains(r#""passed": true"#));
}
