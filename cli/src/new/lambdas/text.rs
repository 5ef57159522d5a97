//! Writes the wiring as RON.

use std::path::{Path, PathBuf};

use super::archive::{Archive, normalize};
use super::evaluate::SECRET;
use super::wiring::{Function, Keys, Table, Trigger, Wiring};

fn quoted(text: impl AsRef<str>) -> String {
    format!("{:?}", text.as_ref())
}

/// The way from `base` to `path`, which are both absolute.
fn relative(path: &Path, base: &Path) -> String {
    let shared = path.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    let up = base.components().skip(shared).map(|_| std::path::Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { ".".to_owned() } else { way.to_string_lossy().into_owned() }
}

/// The folder that the archive's names are relative to, as far as one file tells.
fn root(archive: &Archive) -> Option<PathBuf> {
    let (name, source) = archive.files.iter().flatten().next()?;
    let depth = if source.ends_with(name) { Path::new(name).components().count() } else { 1 };
    source.ancestors().nth(depth).map(Path::to_owned)
}

/// The text of a file in the folder `home`. `module` is the Terraform's folder.
pub fn of(wiring: &Wiring, home: &Path, module: &Path) -> String {
    let home = std::path::absolute(home.join(".")).unwrap_or_default();
    let home = home.canonicalize().unwrap_or_else(|_| normalize(&home));
    let folder =
        |function: &Function| function.archive.folder.clone().or_else(|| root(&function.archive));
    let code = wiring.functions.values().find_map(folder).unwrap_or_else(|| module.to_owned());
    let mut lines = vec![format!(
        "// Written from Terraform by `sidetwin new --lambdas`. A sensitive variable reads {}.",
        quoted(SECRET)
    )];
    for gap in &wiring.gaps {
        lines.push(format!("// Could not read {}", gap.replace(['\n', '\r'], " ")));
    }
    lines.push(format!(
        "Lambdas(\n    code: {},\n    functions: {{",
        quoted(relative(&code, &home))
    ));
    for (name, function) in &wiring.functions {
        lines.push(format!("        {}: (", quoted(name)));
        let own = folder(function).unwrap_or_else(|| code.clone());
        let fields = fields(function, &own, &code);
        lines.extend(fields.iter().map(|field| format!("            {field},")));
        lines.push("        ),".to_owned());
    }
    lines.push("    },\n    tables: {".to_owned());
    for (name, Table { keys, indexes }) in &wiring.tables {
        let index = |(name, keys)| format!("{}: ({})", quoted(name), key_fields(keys));
        let mut fields = key_fields(keys);
        if !indexes.is_empty() {
            fields += &format!(", indexes: {{{}}}", joined(indexes.iter().map(index)));
        }
        lines.push(format!("        {}: ({fields}),", quoted(name)));
    }
    lines.push(format!("    }},\n    buckets: [{}],", joined(wiring.buckets.iter().map(quoted))));
    lines
        .extend(wiring.functions.values().flat_map(|function| &function.triggers).find_map(deploy));
    lines.join("\n") + "\n)\n"
}

fn joined(items: impl Iterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

fn key_fields(keys: &Keys) -> String {
    let fields = ["partition", "sort"].into_iter().zip(keys);
    joined(fields.map(|(role, (name, kind))| format!("{role}: ({}, {kind})", quoted(name))))
}

fn fields(function: &Function, own: &Path, code: &Path) -> Vec<String> {
    let mut fields = vec![format!("handler: {}", quoted(&function.handler))];
    fields.extend(function.timeout.map(|timeout| format!("timeout: \"{timeout}\"")));
    if own != code {
        fields.push(format!("code: {}", quoted(relative(own, code))));
    }
    if let Some(files) = &function.archive.files {
        let (plain, renamed): (Vec<_>, Vec<_>) =
            files.iter().partition(|(name, source)| own.join(name) == *source);
        fields.push(format!("files: [{}]", joined(plain.iter().map(|(name, _)| quoted(name)))));
        let pair = |(name, source): &&(String, PathBuf)| {
            format!("{}: {}", quoted(name), quoted(relative(source, own)))
        };
        if !renamed.is_empty() {
            fields.push(format!("renamed: {{{}}}", joined(renamed.iter().map(pair))));
        }
    }
    if !function.env.is_empty() {
        let line =
            |(name, value)| format!("                {}: {},\n", quoted(name), quoted(value));
        fields.push(format!(
            "env: {{\n{}            }}",
            String::from_iter(function.env.iter().map(line))
        ));
    }
    fields.push(format!("triggers: [{}]", joined(function.triggers.iter().map(trigger))));
    fields
        .extend(function.timer_input.as_ref().map(|json| format!("timer_input: {}", quoted(json))));
    fields
}

fn trigger(trigger: &Trigger) -> String {
    match trigger {
        Trigger::Uplink => "Uplink".to_owned(),
        Trigger::Every(period) => format!("Every(\"{period}\")"),
        Trigger::Daily { hour, minute } => format!("Daily(\"{hour:02}:{minute:02}\")"),
        Trigger::Upload { bucket, prefix, suffix } => {
            format!("Upload(bucket: {bucket:?}, prefix: {prefix:?}, suffix: {suffix:?})")
        }
    }
}

fn deploy(trigger: &Trigger) -> Option<String> {
    let Trigger::Upload { bucket, prefix, suffix } = trigger else { return None };
    let key =
        format!("{prefix}app-v{{version}}{}", if suffix.is_empty() { ".bin" } else { suffix });
    Some(format!(
        "    // Terraform does not give the name of an image or of the baseline, so check them.\n    \
         deploy: (bucket: {bucket:?}, key: {key:?}, baseline: \"ota/baseline.bin\"),"
    ))
}
