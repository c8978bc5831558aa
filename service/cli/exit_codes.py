"""What the `halfwave` command tells the shell."""

OK = 0
CHECK_FAILED = 1
BAD_INPUT = 2
RULE_FIRED = 3
INTERRUPTED = 130
