locals {
  timeouts_s = { decoder = 30, scheduler = 30, sender = 60 }
  timers     = { scheduler = "rate(5 minutes)", sender = "rate(1 minute)" }
}

resource "aws_dynamodb_table" "chargers" {
  name         = "chargers"
  billing_mode = "PAY_PER_REQUEST"
  hash_key     = "device_id"

  attribute {
    name = "device_id"
    type = "S"
  }
}

resource "aws_dynamodb_table" "history" {
  name         = "history"
  billing_mode = "PAY_PER_REQUEST"
  hash_key     = "device_id"
  range_key    = "number"

  attribute {
    name = "device_id"
    type = "S"
  }
  attribute {
    name = "number"
    type = "N"
  }
}

resource "aws_s3_bucket" "firmware" {
  bucket = "firmware-${var.stage}"
}

data "archive_file" "code" {
  for_each    = local.timeouts_s
  type        = "zip"
  output_path = "${path.module}/${each.key}.zip"

  source {
    filename = "${each.key}.py"
    content  = file("${path.module}/../src/${each.key}.py")
  }
  source {
    filename = "charger.py"
    content  = file("${path.module}/../src/charger.py")
  }
}

resource "aws_lambda_function" "function" {
  for_each      = local.timeouts_s
  function_name = each.key
  handler       = "${each.key}.handler"
  runtime       = "python3.11"
  role          = var.role_arn
  timeout       = each.value
  filename      = data.archive_file.code[each.key].output_path

  environment {
    variables = merge({ CHARGERS_TABLE = aws_dynamodb_table.chargers.name }, {
      decoder = { HISTORY_TABLE = aws_dynamodb_table.history.name, SENDER = "sender" }
      sender  = { BUCKET = aws_s3_bucket.firmware.id }
      scheduler = {
        ZONE           = "America/Denver"
        MOER_THRESHOLD = tostring(var.moer_threshold)
        WATTTIME_LOGIN = var.watttime_login
      }
    }[each.key])
  }
}

resource "aws_iot_topic_rule" "uplinks" {
  name        = "uplinks"
  enabled     = true
  sql         = "SELECT * FROM 'sidewalk/#'"
  sql_version = "2016-03-23"

  lambda {
    function_arn = aws_lambda_function.function["decoder"].arn
  }
}

resource "aws_cloudwatch_event_rule" "timer" {
  for_each            = local.timers
  name                = each.key
  schedule_expression = each.value
}

resource "aws_cloudwatch_event_target" "timer" {
  for_each = local.timers
  rule     = aws_cloudwatch_event_rule.timer[each.key].name
  arn      = aws_lambda_function.function[each.key].arn
}

resource "aws_s3_bucket_notification" "uploads" {
  bucket = aws_s3_bucket.firmware.id

  lambda_function {
    lambda_function_arn = aws_lambda_function.function["sender"].arn
    events              = ["s3:ObjectCreated:*"]
    filter_prefix       = "firmware/"
    filter_suffix       = ".bin"
  }
}
