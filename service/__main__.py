"""`python -m halfwave.service` is the `halfwave` command, for when it is not on the PATH."""

from .cli.main import main

raise SystemExit(main())
