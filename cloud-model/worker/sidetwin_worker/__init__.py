"""Runs a team's Lambda functions for sidetwin, which decides when each thing happens.

There are three kinds of process. The worker talks to sidetwin and holds moto's data. The zygote has
boto3 loaded and never changes. Each container is a fork of the zygote that runs one function. Only
one of them works at a time, so their order is sidetwin's alone.
"""
