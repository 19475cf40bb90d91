import argparse

from helpers import run_cli


def test_the_commands_start_where_argparse_checks_each_help_text(monkeypatch, capsys):
    """As it does from Python 3.14, which raises this for a help that is no string."""
    container = argparse._ActionsContainer
    add_argument = container.add_argument

    def check_help(self, action):
        if action.help and not isinstance(action.help, str):
            raise ValueError("badly formed help string")

    def add_and_check(self, *names, **options):
        action = add_argument(self, *names, **options)
        self._check_help(action)
        return action

    monkeypatch.setattr(container, "_check_help", check_help, raising=False)
    monkeypatch.setattr(container, "add_argument", add_and_check)
    assert run_cli("train", "case=hill", "--cfg", "job") == 0
    assert "alpha: 1.0" in capsys.readouterr().out
    assert "_check_help" not in vars(argparse.ArgumentParser)
