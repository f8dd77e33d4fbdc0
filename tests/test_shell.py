import sys

import pytest

from restoration.shell import command_line, for_windows


@pytest.mark.parametrize(
    ("words", "line"),
    [
        (["run", r"C:\scans\a.tif", "-o", "out", "--scale", "2.5"], r"run C:\scans\a.tif -o out --scale 2.5"),
        (
            ["left wing.tif", "1,2,3,4", "R&D", "l'été", "-1.5"],
            '"left wing.tif" "1,2,3,4" "R&D" "l\'été" "-1.5"',
        ),
        (["$HOME's", "a`b", 'the "Ray"', "“Ray’s”"], "'$HOME''s' 'a`b' 'the \"Ray\"' '“Ray’’s”'"),
        (["--reject-clusters", "", "--overwrite"], "--reject-clusters= --overwrite"),
    ],
)
def test_words_stay_words_in_powershell(words, line):
    assert for_windows(words) == line


@pytest.mark.parametrize(("platform", "line"), [("win32", '"a b.tif"'), ("darwin", "'a b.tif'")])
def test_a_command_is_quoted_for_this_machine(monkeypatch, platform, line):
    monkeypatch.setattr(sys, "platform", platform)
    assert command_line(["a b.tif"]) == line
