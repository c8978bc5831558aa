"""The shapes of the REST API. They import nothing of the server, so the client shares them."""
