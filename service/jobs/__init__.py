"""Work that outlives a request and a crash: jobs on instruments, and the engine under them."""
