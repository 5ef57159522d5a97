//! The functions of Terraform that the wiring of Lambdas tends to use.

use hcl::Value;
use hcl::eval::{Context, Func, FuncArgs, FuncDef, ParamType};

use super::evaluate::text;

/// `file` gives this and then its path, since an archive's list needs the path and not the text.
pub const FILE_MARK: &str = "\0file:";

fn string(args: &FuncArgs, index: usize) -> Result<String, String> {
    args.get(index).and_then(text).ok_or_else(|| format!("argument {} is no text", index + 1))
}

fn list(args: &FuncArgs, index: usize) -> Result<&Vec<Value>, String> {
    args.get(index)
        .and_then(Value::as_array)
        .ok_or_else(|| format!("argument {} is no list", index + 1))
}

fn first(args: FuncArgs) -> Result<Value, String> {
    args.first().cloned().ok_or_else(|| "it needs an argument".to_owned())
}

fn format(args: FuncArgs) -> Result<Value, String> {
    let pattern = string(&args, 0)?.replace("%d", "%s").replace("%v", "%s");
    let mut result = String::new();
    for (index, part) in pattern.split("%s").enumerate() {
        if part.contains('%') {
            return Err("only %s, %d and %v are known here".to_owned());
        }
        result += &if index == 0 { String::new() } else { string(&args, index)? };
        result += part;
    }
    Ok(result.into())
}

fn merge(args: FuncArgs) -> Result<Value, String> {
    Ok(Value::Object(args.iter().filter_map(Value::as_object).flat_map(Clone::clone).collect()))
}

fn length(args: FuncArgs) -> Result<Value, String> {
    Ok(match args.first() {
        Some(Value::Array(list)) => list.len().into(),
        Some(Value::Object(map)) => map.len().into(),
        _ => string(&args, 0)?.chars().count().into(),
    })
}

fn lookup(args: FuncArgs) -> Result<Value, String> {
    let key = string(&args, 1)?;
    let found = args.first().and_then(|map| map.as_object()?.get(&key)).or(args.get(2));
    found.cloned().ok_or_else(|| format!("there is no key {key}"))
}

const FUNCTIONS: &[(&str, Func)] = &[
    ("abspath", first),
    ("coalesce", |args| {
        let is_set = |value: &&Value| !value.is_null() && value.as_str() != Some("");
        args.iter().find(is_set).cloned().ok_or_else(|| "all are empty".to_owned())
    }),
    ("concat", |args| Ok(args.iter().filter_map(Value::as_array).flatten().cloned().collect())),
    ("contains", |args| {
        Ok(args.get(1).is_some_and(|it| list(&args, 0).is_ok_and(|all| all.contains(it))).into())
    }),
    ("file", |args| Ok(format!("{FILE_MARK}{}", string(&args, 0)?).into())),
    ("format", format),
    ("join", |args| {
        Ok(Vec::from_iter(list(&args, 1)?.iter().filter_map(text)).join(&string(&args, 0)?).into())
    }),
    ("jsonencode", |args| {
        serde_json::to_string(&first(args)?).map(Value::from).map_err(|error| error.to_string())
    }),
    ("length", length),
    ("lookup", lookup),
    ("lower", |args| Ok(string(&args, 0)?.to_lowercase().into())),
    ("merge", merge),
    ("one", |args| Ok(list(&args, 0)?.first().cloned().unwrap_or(Value::Null))),
    ("replace", |args| {
        Ok(string(&args, 0)?.replace(&string(&args, 1)?, &string(&args, 2)?).into())
    }),
    ("tolist", first),
    ("tomap", first),
    ("tonumber", |args| {
        string(&args, 0)?.parse::<f64>().map(Value::from).map_err(|error| error.to_string())
    }),
    ("toset", first),
    ("tostring", |args| Ok(string(&args, 0)?.into())),
    ("trimspace", |args| Ok(string(&args, 0)?.trim().into())),
    // Its arguments are evaluated beforehand, so a failure in one is reported and not skipped.
    ("try", first),
    ("upper", |args| Ok(string(&args, 0)?.to_uppercase().into())),
];

pub fn context() -> Context<'static> {
    let mut context = Context::new();
    for &(name, function) in FUNCTIONS {
        context
            .declare_func(name, FuncDef::builder().variadic_param(ParamType::Any).build(function));
    }
    context
}
