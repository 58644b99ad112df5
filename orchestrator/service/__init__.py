"""The HTTP service: a durable queue and a page in front of the verbs in `orchestrator.api`."""
