//! Checks the text of a user's step before it goes into a scenario's text.

use ron::Value;

use crate::outline;

const MAX_STEP_BYTES: usize = 1024;

/// Whether a step may make the process read a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Files {
    /// It comes from the process's own user.
    Allowed,
    /// It came over a socket.
    Refused,
}

/// `text` without the comments around it, if it is one RON value. Anything more could close the
/// list of steps and rewrite the scenario.
pub(super) fn isolate(text: &str, files: Files) -> Result<String, String> {
    if text.len() > MAX_STEP_BYTES {
        return Err(format!("a step has at most {MAX_STEP_BYTES} bytes"));
    }
    let parse = |text: &str| {
        ron::from_str::<Value>(text).map_err(|_| {
            format!("{text:?} is not one step, such as PowerOff or Deploy(version: 2)")
        })
    };
    parse(text)?;
    let list = format!("[{text}\n]");
    let span = outline::group(&list, 0..list.len()).and_then(|group| group.get("0"));
    let step = &list[span.unwrap_or_default()];
    if names_file(&parse(step)?) && files == Files::Refused {
        return Err("a step from the page cannot name a `file`; put it in the scenario".into());
    }
    Ok(step.to_owned())
}

/// Judges the parsed value, since RON has more than one spelling of a field's name.
fn names_file(value: &Value) -> bool {
    match value {
        Value::Map(fields) => fields.iter().any(|(key, value)| {
            matches!(key, Value::String(name) if name == "file") || names_file(value)
        }),
        Value::Seq(items) => items.iter().any(names_file),
        Value::Option(Some(inner)) => names_file(inner),
        _ => false,
    }
}
