"""Running many episodes, and replaying one."""
