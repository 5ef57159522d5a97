//! Works out the values of a module's resources, as far as that can be done without AWS.
//!
//! Resources refer to one another in any order, so all are evaluated again until nothing changes.

use std::collections::BTreeMap;

use hcl::eval::{Context, Evaluate};
use hcl::{Block, Body, Map, Value};
use sidetwin_cloud_model::python::ACCOUNT_ID;

use super::functions;
use super::module::Module;

/// The twin's region, which stands in for the team's in an ARN, as its account does.
const REGION: &str = "us-east-1";
/// No real chain of references is longer.
const MOST_PASSES: usize = 16;
const MOST_INSTANCES: u64 = 1000;
/// What takes the place of a secret, so that none is copied into the file.
pub const SECRET: &str = "secret";

/// One instance of a resource or a data source.
pub struct Resource {
    /// Its type. That of a data source begins with `data.`, and a module's is `module`.
    pub kind: String,
    /// Its file, line and address, for messages.
    pub place: String,
    /// Its attributes, and a list for each kind of block in it.
    pub fields: Map<String, Value>,
    /// Why fields could not be evaluated, by their dotted paths.
    pub errors: BTreeMap<String, String>,
}

impl Resource {
    pub fn text(&self, field: &str) -> Option<String> {
        text(self.fields.get(field)?)
    }

    pub fn blocks(&self, name: &str) -> &[Value] {
        self.fields.get(name).and_then(Value::as_array).map_or(&[], Vec::as_slice)
    }
}

/// A string, or a number or flag as Terraform would turn it into one.
pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// The text of one attribute of a block.
pub fn field(block: &Value, name: &str) -> Option<String> {
    text(block.as_object()?.get(name)?)
}

fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Object(fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect())
}

pub fn resources(module: &Module) -> Vec<Resource> {
    let (mut scope, mut found) = (Map::new(), Vec::new());
    for _ in 0..MOST_PASSES {
        let mut context = functions::context();
        for (name, value) in &scope {
            context.declare_var(hcl::Identifier::sanitized(name), Value::clone(value));
        }
        found.clear();
        let next = evaluate_all(module, &context, &mut found);
        if next == std::mem::replace(&mut scope, next.clone()) {
            break;
        }
    }
    found
}

/// Gives what the next pass can refer to.
fn evaluate_all(
    module: &Module,
    context: &Context,
    found: &mut Vec<Resource>,
) -> Map<String, Value> {
    let mut scope = Map::new();
    let mut declare = |path: &[&str], value: Value| {
        let mut level = &mut scope;
        for name in &path[..path.len() - 1] {
            let entry = level.entry((*name).to_owned()).or_insert(Value::Object(Map::new()));
            let Value::Object(inner) = entry else { return };
            level = inner;
        }
        level.insert(path[path.len() - 1].to_owned(), value);
    };
    declare(&["path"], object(["module", "root", "cwd"].map(|name| (name, ".".into()))));
    declare(&["terraform", "workspace"], "default".into());
    for (place, block) in &module.blocks {
        let labels: Vec<&str> = block.labels.iter().map(|label| label.as_str()).collect();
        let address = match (block.identifier.as_str(), &labels[..]) {
            ("variable", &[name]) => {
                if let Some(value) = variable(module, name, block, context) {
                    declare(&["var", name], value);
                }
                continue;
            }
            ("locals", []) => {
                for local in block.body.attributes() {
                    if let Ok(value) = local.expr.evaluate(context) {
                        declare(&["local", local.key()], value);
                    }
                }
                continue;
            }
            ("resource", &[kind, name]) => vec![kind, name],
            ("data", &[kind, name]) => vec!["data", kind, name],
            ("module", &[name]) => vec!["module", name],
            _ => continue,
        };
        if let Some(value) = instances(place, &address, &block.body, context, found) {
            declare(&address, value);
        }
    }
    scope
}

fn variable(module: &Module, name: &str, block: &Block, context: &Context) -> Option<Value> {
    let own = |key| block.body.attributes().find(|attribute| attribute.key() == key);
    let default = own("default").and_then(|it| it.expr.evaluate(context).ok());
    let given = module.inputs.iter().rfind(|input| input.key() == name);
    if own("sensitive").is_some_and(|it| it.expr == true.into()) {
        return default.filter(|_| given.is_none()).or(Some(SECRET.into()));
    }
    given.and_then(|it| it.expr.evaluate(context).ok()).or(default)
}

/// Evaluates each instance that `count` or `for_each` asks for, and gives their value together.
fn instances(
    place: &str,
    address: &[&str],
    body: &Body,
    context: &Context,
    found: &mut Vec<Resource>,
) -> Option<Value> {
    let (kind, place) =
        (address[..address.len() - 1].join("."), format!("{place}: {}", address.join(".")));
    let blank = || Resource {
        kind: kind.clone(),
        place: place.clone(),
        fields: Map::new(),
        errors: BTreeMap::new(),
    };
    let mut instance = |variable: Option<(&str, Value)>| {
        let (mut context, mut resource) = (context.clone(), blank());
        if let Some((name, value)) = variable {
            context.declare_var(name, value);
        }
        resource.fields = fields(body, &context, "", &mut resource.errors);
        add_computed(&mut resource);
        let value = Value::Object(resource.fields.clone());
        found.push(resource);
        value
    };
    let Some(repeat) = body.attributes().find(|it| matches!(it.key(), "count" | "for_each")) else {
        return Some(instance(None));
    };
    let cause = match (repeat.key(), repeat.expr.evaluate(context)) {
        ("count", Ok(count)) if let Some(count @ ..=MOST_INSTANCES) = count.as_u64() => {
            let indexes = (0..count).map(|index| object([("index", index.into())]));
            return Some(indexes.map(|index| instance(Some(("count", index)))).collect());
        }
        ("for_each", Ok(collection)) if let Some(members) = members(&collection) => {
            let each = |(key, member)| (key, instance(Some(("each", member))));
            return Some(Value::Object(members.into_iter().map(each).collect()));
        }
        (_, Ok(_)) => "this is no count or collection".to_owned(),
        (_, Err(error)) => error.kind().to_string(),
    };
    found.push(Resource { errors: [(repeat.key().to_owned(), cause)].into(), ..blank() });
    None
}

/// For each member of a map or a set, its key, and the object that `each` stands for.
fn members(collection: &Value) -> Option<Vec<(String, Value)>> {
    let member = |key: String, value: &Value| {
        (key.clone(), object([("key", key.into()), ("value", value.clone())]))
    };
    let keyed =
        |(index, value): (usize, &Value)| member(text(value).unwrap_or(index.to_string()), value);
    match collection {
        Value::Object(map) => Some(map.iter().map(|(key, it)| member(key.clone(), it)).collect()),
        Value::Array(set) => Some(set.iter().enumerate().map(keyed).collect()),
        _ => None,
    }
}

fn fields(
    body: &Body,
    context: &Context,
    path: &str,
    errors: &mut BTreeMap<String, String>,
) -> Map<String, Value> {
    let mut values = Map::new();
    for attribute in body.attributes() {
        let path = format!("{path}{}", attribute.key());
        if let Some(value) = lenient(&attribute.expr, context, &path, errors) {
            values.insert(attribute.key().to_owned(), value);
        }
    }
    for block in body.blocks() {
        let (name, made) = match (block.identifier.as_str(), &block.labels[..]) {
            ("dynamic", [name]) => (name.as_str(), dynamic(block, context, path, errors)),
            (name, _) => {
                (name, vec![fields(&block.body, context, &format!("{path}{name}."), errors)])
            }
        };
        if let Value::Array(list) = values.entry(name.to_owned()).or_insert(Value::Array(vec![])) {
            list.extend(made.into_iter().map(Value::Object));
        }
    }
    values
}

/// The blocks that a `dynamic` block stands for.
fn dynamic(
    block: &Block,
    context: &Context,
    path: &str,
    errors: &mut BTreeMap<String, String>,
) -> Vec<Map<String, Value>> {
    let (name, own) =
        (block.labels[0].as_str(), |key| block.body.attributes().find(|it| it.key() == key));
    let path = format!("{path}{name}.");
    let collection = own("for_each")
        .and_then(|it| lenient(&it.expr, context, &format!("{path}for_each"), errors));
    let iterator = own("iterator").map_or(name.to_owned(), |it| it.expr.to_string());
    let mut made = Vec::new();
    for (_, member) in collection.as_ref().and_then(members).unwrap_or_default() {
        let mut context = context.clone();
        context.declare_var(hcl::Identifier::sanitized(&iterator), member);
        made.extend(
            block.body.blocks().map(|content| fields(&content.body, &context, &path, errors)),
        );
    }
    made
}

/// Of an object, such as a function's variables, one unknown value costs only itself.
fn lenient(
    expression: &hcl::Expression,
    context: &Context,
    path: &str,
    errors: &mut BTreeMap<String, String>,
) -> Option<Value> {
    if let hcl::Expression::Object(object) = expression {
        let entry = |(key, value): (&hcl::ObjectKey, _)| {
            let key = key.evaluate(context).unwrap_or_else(|_| key.to_string());
            let value = lenient(value, context, &format!("{path}.{key}"), errors)?;
            Some((key, value))
        };
        return Some(Value::Object(object.iter().filter_map(entry).collect()));
    }
    let value = expression.evaluate(context);
    value.map_err(|error| errors.insert(path.to_owned(), error.kind().to_string())).ok()
}

/// Adds the attributes that AWS would give.
fn add_computed(resource: &mut Resource) {
    let name = ["function_name", "bucket", "name"].into_iter().find_map(|it| resource.text(it));
    let (name, kind) = (name.unwrap_or_default(), resource.kind.trim_start_matches("data."));
    let arn = |service: &str, prefix: &str| {
        format!("arn:aws:{service}:{REGION}:{ACCOUNT_ID}:{prefix}{name}")
    };
    let computed = match kind {
        "aws_caller_identity" => vec![("account_id", ACCOUNT_ID.to_owned())],
        "aws_region" => ["name", "id", "region"].map(|field| (field, REGION.to_owned())).into(),
        _ if name.is_empty() => Vec::new(),
        "aws_lambda_function" => vec![("arn", arn("lambda", "function:"))],
        "aws_dynamodb_table" => vec![("arn", arn("dynamodb", "table/"))],
        "aws_cloudwatch_event_rule" => vec![("arn", arn("events", "rule/"))],
        "aws_s3_bucket" => vec![("arn", format!("arn:aws:s3:::{name}"))],
        "aws_sns_topic" => vec![("arn", arn("sns", "")), ("id", arn("sns", ""))],
        "aws_sqs_queue" => {
            let url = format!("https://sqs.{REGION}.amazonaws.com/{ACCOUNT_ID}/{name}");
            vec![("arn", arn("sqs", "")), ("url", url.clone()), ("id", url)]
        }
        _ => Vec::new(),
    };
    for (field, value) in computed.into_iter().chain((!name.is_empty()).then_some(("id", name))) {
        resource.fields.entry(field.to_owned()).or_insert(value.into());
    }
}
