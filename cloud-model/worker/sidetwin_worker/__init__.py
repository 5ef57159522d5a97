"""Runs a team's Lambda functions for sidetwin, which decides when each thing happens.

There are four kinds of process, and each is forked from the one before:

- The worker holds moto's data, and gives sidetwin a container whenever it asks for one.
- The zygote has boto3 loaded, and never changes.
- A template belongs to one function, and has usually imported its code.
- A container runs that function's invocations. sidetwin talks to it directly.

Only one container runs at a time, so their order is sidetwin's alone.
"""
