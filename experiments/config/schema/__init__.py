"""The settings of the commands, of joint cases and of the executors."""
