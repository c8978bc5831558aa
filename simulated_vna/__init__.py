"""A physical bench behind a TCP SCPI server."""
