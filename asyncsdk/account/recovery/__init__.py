"""Reading an account over REST, for what its socket missed. docs/recovery.md explains it."""
