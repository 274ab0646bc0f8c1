"""/v1/jobs: post a fit, follow it, cancel it."""
