"""The notices that a contract's life causes."""
