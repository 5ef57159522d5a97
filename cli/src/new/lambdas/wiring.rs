//! Finds the functions, tables, buckets and triggers among a module's resources.

use std::collections::BTreeMap;
use std::path::Path;

use hcl::Value;
use sidetwin_sim_core::Duration;

use super::archive::{self, Archive, normalize};
use super::evaluate::{Resource, field, text};
use super::functions::FILE_MARK;

/// For each kind of resource that matters, the fields that do.
const READ: [(&str, &str); 8] = [
    ("aws_lambda_function", "function_name handler runtime timeout environment filename"),
    (
        "aws_dynamodb_table",
        "name hash_key range_key attribute global_secondary_index local_secondary_index",
    ),
    ("aws_s3_bucket", "bucket"),
    ("aws_s3_bucket_notification", "bucket lambda_function"),
    ("aws_cloudwatch_event_rule", "name schedule_expression state is_enabled"),
    ("aws_cloudwatch_event_target", "rule arn input"),
    ("aws_iot_topic_rule", "enabled sql lambda"),
    ("data.archive_file", "output_path source source_dir source_file source_content excludes"),
];
/// What changes how functions run, and has no place in the file.
const NOT_READ: [(&str, &str); 5] = [
    ("module", "modules are not followed; run this on the module's own folder"),
    ("aws_lambda_event_source_mapping", "streams and queues trigger nothing in the twin"),
    ("aws_sns_topic_subscription", "topics trigger nothing in the twin"),
    ("aws_scheduler_schedule", "write its trigger by hand"),
    ("aws_lambda_layer_version", "name its packages in `requirements`"),
];

#[derive(Default)]
pub struct Wiring {
    pub functions: BTreeMap<String, Function>,
    pub tables: BTreeMap<String, Table>,
    pub buckets: Vec<String>,
    /// What could not be read, each with its place.
    pub gaps: Vec<String>,
}

pub struct Function {
    pub handler: String,
    pub timeout: Option<Duration>,
    pub env: BTreeMap<String, String>,
    pub triggers: Vec<Trigger>,
    pub timer_input: Option<String>,
    pub archive: Archive,
}

pub enum Trigger {
    Uplink,
    Every(Duration),
    Daily { hour: u8, minute: u8 },
    Upload { bucket: String, prefix: String, suffix: String },
}

/// The name and type of a partition key, and of any sort key.
pub type Keys = Vec<(String, String)>;

pub struct Table {
    pub keys: Keys,
    pub indexes: BTreeMap<String, Keys>,
}

fn of_kind<'a>(all: &'a [Resource], kind: &'a str) -> impl Iterator<Item = &'a Resource> {
    // `archive_file` is a data source and a resource alike.
    all.iter().filter(move |it| it.kind == kind || kind == format!("data.{}", it.kind))
}

pub fn read(all: &[Resource], module: &Path) -> Wiring {
    let mut wiring = Wiring::default();
    for (kind, fields) in READ {
        for resource in of_kind(all, kind) {
            let matters = |path: &str| {
                let name = path.split('.').next().unwrap_or_default();
                fields.split(' ').chain(["count", "for_each"]).any(|field| field == name)
            };
            for (path, cause) in resource.errors.iter().filter(|(path, _)| matters(path)) {
                wiring.gap(resource, &format!("`{path}`: {cause}"));
            }
        }
    }
    for (kind, reason) in NOT_READ {
        of_kind(all, kind).for_each(|resource| wiring.gap(resource, reason));
    }
    for function in of_kind(all, "aws_lambda_function") {
        wiring.add_function(function, all, module);
    }
    of_kind(all, "aws_dynamodb_table").for_each(|table| wiring.add_table(table));
    wiring.buckets = of_kind(all, "aws_s3_bucket").filter_map(|it| it.text("bucket")).collect();
    of_kind(all, "aws_iot_topic_rule").for_each(|rule| wiring.add_uplinks(rule));
    of_kind(all, "aws_cloudwatch_event_target").for_each(|target| wiring.add_timer(target, all));
    of_kind(all, "aws_s3_bucket_notification").for_each(|it| wiring.add_uploads(it));
    wiring
}

impl Wiring {
    fn gap(&mut self, resource: &Resource, cause: &str) {
        let gap = format!("{}: {cause}", resource.place);
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    fn add_function(&mut self, resource: &Resource, all: &[Resource], module: &Path) {
        let runtime = resource.text("runtime").unwrap_or_else(|| "python".to_owned());
        let (Some(name), Some(handler), true) = (
            resource.text("function_name"),
            resource.text("handler"),
            runtime.starts_with("python"),
        ) else {
            return self
                .gap(resource, "it is left out, since it needs a name and a Python handler");
        };
        let path_of = |it: &Resource, field| Some(normalize(&module.join(it.text(field)?)));
        let zip = path_of(resource, "filename");
        let packer = of_kind(all, "data.archive_file")
            .find(|archive| zip.is_some() && path_of(archive, "output_path") == zip);
        let archive = packer.map(|packer| archive::read(packer, module, &mut self.gaps));
        let archive = archive.filter(|it| it.folder.is_some() || it.files.is_some());
        if archive.is_none() {
            self.gap(resource, "no `archive_file` lists its code, so check `code`");
        }
        let mut env = BTreeMap::new();
        let blocks = resource.blocks("environment").iter();
        for (variable, value) in
            blocks.filter_map(|it| it.as_object()?.get("variables")?.as_object()).flatten()
        {
            match text(value) {
                Some(value) if !value.contains(FILE_MARK) => {
                    _ = env.insert(variable.clone(), value)
                }
                _ if value.is_null() => {}
                _ => self.gap(resource, &format!("the variable {variable} is a file, or no text")),
            }
        }
        let timeout_s = resource.text("timeout").and_then(|text| text.parse::<u16>().ok());
        let function = Function {
            handler,
            timeout: timeout_s.map(|seconds| Duration::from_secs(seconds.into())),
            env,
            triggers: Vec::new(),
            timer_input: None,
            archive: archive.unwrap_or_default(),
        };
        self.functions.insert(name, function);
    }

    fn add_table(&mut self, resource: &Resource) {
        let typed = |name: String| {
            let mut attributes = resource.blocks("attribute").iter();
            let attribute = attributes.find(|it| field(it, "name").as_ref() == Some(&name))?;
            Some((
                name,
                field(attribute, "type").filter(|kind| ["S", "N", "B"].contains(&&**kind))?,
            ))
        };
        let keys = |block: &Value| -> Option<Keys> {
            let schema = block.as_object()?.get("key_schema").and_then(Value::as_array);
            let listed = |role| {
                let is_it = |key: &&Value| field(key, "key_type").as_deref() == Some(role);
                field(schema?.iter().find(is_it)?, "attribute_name")
            };
            // A local index has the table's partition key.
            let partition =
                field(block, "hash_key").or(listed("HASH")).or(resource.text("hash_key"))?;
            [partition]
                .into_iter()
                .chain(field(block, "range_key").or(listed("RANGE")))
                .map(typed)
                .collect()
        };
        let indexes = ["global_secondary_index", "local_secondary_index"].into_iter();
        let indexes = indexes.flat_map(|kind| resource.blocks(kind));
        let indexes = indexes.map(|index| Some((field(index, "name")?, keys(index)?))).collect();
        match (resource.text("name"), keys(&Value::Object(resource.fields.clone())), indexes) {
            (Some(name), Some(keys), Some(indexes)) => {
                _ = self.tables.insert(name, Table { keys, indexes })
            }
            _ => self.gap(resource, "it is left out, since its name or a key's type is unknown"),
        }
    }

    /// The function with this ARN. One that is not known is a gap of `resource`.
    fn function(&mut self, resource: &Resource, arn: Option<String>) -> Option<&mut Function> {
        let arn = arn?;
        let name = arn.split_once(":function:")?.1.split(':').next()?;
        if !self.functions.contains_key(name) {
            self.gap(resource, &format!("it triggers {name}, which is not among the functions"));
        }
        self.functions.get_mut(name)
    }

    fn add_uplinks(&mut self, rule: &Resource) {
        if rule.text("enabled").as_deref() == Some("false") {
            return;
        }
        let sql = rule.text("sql").unwrap_or_default().to_uppercase();
        for action in rule.blocks("lambda") {
            if !sql.trim_start().starts_with("SELECT * ") || sql.contains(" WHERE ") {
                self.gap(rule, "its SQL is not applied, so the function gets each uplink whole");
            }
            if let Some(function) = self.function(rule, field(action, "function_arn")) {
                function.triggers.push(Trigger::Uplink);
            }
        }
    }

    fn add_timer(&mut self, target: &Resource, all: &[Resource]) {
        let name = target.text("rule");
        let mut rules = of_kind(all, "aws_cloudwatch_event_rule");
        let Some(rule) = rules.find(|rule| name.is_some() && rule.text("name") == name) else {
            return self.gap(target, "its rule is not known");
        };
        let is = |field, value| rule.text(field).as_deref() == Some(value);
        if is("state", "DISABLED") || is("is_enabled", "false") {
            return;
        }
        let Some(trigger) = rule.text("schedule_expression").as_deref().and_then(schedule) else {
            return self
                .gap(rule, "only `rate`, and a `cron` for each day or each few minutes, are read");
        };
        if let Some(function) = self.function(target, target.text("arn")) {
            function.triggers.push(trigger);
            function.timer_input = target.text("input").or(function.timer_input.take());
        }
    }

    fn add_uploads(&mut self, notification: &Resource) {
        let Some(bucket) = notification.text("bucket") else { return };
        if !self.buckets.contains(&bucket) {
            self.buckets.push(bucket.clone());
        }
        for target in notification.blocks("lambda_function") {
            let events = target.as_object().and_then(|it| it.get("events")).map(Value::to_string);
            if !events.is_some_and(|events| events.contains("ObjectCreated")) {
                self.gap(notification, "only the creation of an object triggers a function");
            } else if let Some(function) =
                self.function(notification, field(target, "lambda_function_arn"))
            {
                let [prefix, suffix] = ["filter_prefix", "filter_suffix"]
                    .map(|it| field(target, it).unwrap_or_default());
                function.triggers.push(Trigger::Upload { bucket: bucket.clone(), prefix, suffix });
            }
        }
    }
}

fn schedule(expression: &str) -> Option<Trigger> {
    let (kind, arguments) = expression.trim().strip_suffix(')')?.split_once('(')?;
    let every = |count: &str, minutes: u64| {
        Some(Trigger::Every(Duration::from_mins(u64::from(count.parse::<u16>().ok()?) * minutes)))
    };
    let is_any = |field: &&str| ["*", "?"].contains(field);
    match (kind, &Vec::from_iter(arguments.split_whitespace())[..]) {
        ("rate", &[count, "minute" | "minutes"]) => every(count, 1),
        ("rate", &[count, "hour" | "hours"]) => every(count, 60),
        ("rate", &[count, "day" | "days"]) => every(count, 24 * 60),
        ("cron", &[minute, hour, ref days @ ..]) if days.iter().all(is_any) => match (minute, hour)
        {
            ("*", "*") => every("1", 1),
            (_, "*") => every(minute.strip_prefix("0/").or(minute.strip_prefix("*/"))?, 1),
            _ => Some(Trigger::Daily { hour: hour.parse().ok()?, minute: minute.parse().ok()? }),
        },
        _ => None,
    }
}
