//! `sidetwin new --lambdas`.

use crate::Desk;

const MAIN: &str = r#"
variable "stage" { default = "dev" }
variable "retries" { default = 5 }
variable "alerts" { default = false }
variable "password" { sensitive = true }
variable "unset" {}
locals { prefix = "evse-${var.stage}" }

data "archive_file" "decode" {
  type        = "zip"
  output_path = "${path.module}/decode.zip"
  source {
    content  = file("${path.module}/../aws/decode.py")
    filename = "decode.py"
  }
  source {
    content  = file("${path.module}/../common/wire.py")
    filename = "protocol.py"
  }
}
data "archive_file" "send" {
  type        = "zip"
  source_dir  = "../sender"
  output_path = "send.zip"
}
resource "aws_lambda_function" "decode" {
  function_name = "${local.prefix}-decode"
  handler       = "decode.lambda_handler"
  runtime       = "python3.11"
  filename      = data.archive_file.decode.output_path
  role          = aws_iam_role.role.arn
  environment {
    variables = {
      SENDER   = aws_lambda_function.send.function_name
      TABLE    = aws_dynamodb_table.events.name
      RETRIES  = tostring(var.retries)
      TOPIC    = var.alerts ? aws_sns_topic.alerts[0].arn : ""
      PASSWORD = var.password
      LOST     = var.unset
    }
  }
}
resource "aws_lambda_function" "send" {
  function_name = "send"
  handler       = "send.lambda_handler"
  timeout       = 60
  filename      = "send.zip"
}
resource "aws_lambda_function" "web" {
  function_name = "web"
  handler       = "index.handler"
  runtime       = "nodejs20.x"
}
resource "aws_sns_topic" "alerts" {
  count = var.alerts ? 1 : 0
  name  = "alerts"
}
resource "aws_dynamodb_table" "events" {
  name      = "events"
  hash_key  = "id"
  range_key = "at"
  dynamic "attribute" {
    for_each = { id = "S", at = "N", status = "S" }
    content {
      name = attribute.key
      type = attribute.value
    }
  }
  global_secondary_index {
    name     = "by-status"
    hash_key = "status"
  }
}
resource "aws_iot_topic_rule" "uplinks" {
  sql = "SELECT * FROM 'sidewalk/#'"
  lambda { function_arn = aws_lambda_function.decode.arn }
}
resource "aws_cloudwatch_event_rule" "rule" {
  count               = 3
  name                = "rule-${count.index}"
  schedule_expression = ["rate(2 hours)", "cron(30 8 * * ? *)", "cron(0 8 ? * MON *)"][count.index]
}
resource "aws_cloudwatch_event_target" "target" {
  count = 3
  rule  = aws_cloudwatch_event_rule.rule[count.index].name
  arn   = aws_lambda_function.send.arn
  input = jsonencode({ source = "aws.events" })
}
module "extra" { source = "./extra" }
"#;

#[test]
fn it_writes_what_it_can_read_and_says_what_it_cannot() {
    let desk = Desk::new();
    desk.write("tf/main.tf", MAIN);
    desk.write("tf/terraform.tfvars", "stage = \"prod\"\npassword = \"hunter2\"\nalerts = true\n");
    let output = desk.shell("mkdir twin && sidetwin new --lambdas tf twin/l.ron");
    assert_eq!(output.status, 0, "{}", output.stderr);
    assert_eq!(output.stderr.matches("Could not read").count(), 4, "{}", output.stderr);
    insta::assert_snapshot!(desk.read("twin/l.ron"));
    assert_eq!(desk.shell("sidetwin new --lambdas tf twin/l.ron").status, 2);
}

#[test]
fn what_is_not_terraform_is_refused() {
    let deep = format!("a = {}", "[".repeat(100_000));
    for (text, told) in [
        ("resource \"a\" \"b\" {\n  name = = 1\n}\n", "main.tf:2"),
        ("resource \"a\" \"b\" {}\n", "no `aws_lambda_function`"),
        (&deep, "nested too deeply"),
        ("", "no .tf file"),
    ] {
        let desk = Desk::new();
        desk.write("tf/main.tf", text);
        let output = desk.shell("sidetwin new --lambdas tf l.ron; status=$?; ls; exit $status");
        assert_eq!((output.status, output.stdout.as_str()), (2, "tf\n"));
        assert!(output.stderr.contains(told), "{}", output.stderr);
    }
}
