"""The decision service: the OpenID AuthZEN Authorization API 1.0 over a policy.

Only `settings` and `tokens` can be imported without the `server` extra.
"""
