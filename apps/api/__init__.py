"""The REST API.

Read in this order:

1. `urls`, `routes`: the routes.
2. `base`, `authentication`, `protocol`, `errors`: what they share.
3. `importing`, `frames`, `shapes`: tables in a request and in an answer.
4. `idempotency`, `models`: a POST that is sent twice.
5. `schema`: the OpenAPI description.
"""
