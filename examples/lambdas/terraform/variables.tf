variable "stage" {
  default = "dev"
}

variable "moer_threshold" {
  description = "Cars wait while the grid's carbon index is above this percentile"
  default     = 70
}

variable "watttime_login" {
  description = "The user name and the password, joined by a colon"
  default     = "example:example"
  sensitive   = true
}

variable "role_arn" {
  description = "A role that lets the functions use the tables, the bucket and IoT Wireless"
}
