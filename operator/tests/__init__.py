"""The `ota` commands, against servers on 127.0.0.1. `scripts/test-aws` runs these tests."""
