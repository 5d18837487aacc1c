import contextlib
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aisid import InputError
from aisid.setup.settings_file import find_config, read_config


def test_the_nearest_file_above_the_data_counts(tmp_path):
    (tmp_path / "rig/today").mkdir(parents=True)
    (tmp_path / "aisid.toml").write_text("vm = 0")
    content = "Invert-LFP = true\r\nmains = 60\r\narchive = 'all.h5'"
    (tmp_path / "rig/aisid.toml").write_text(content, "utf-16")
    config = find_config([Path("rig/today")])
    assert config.options == {"invert_lfp": True, "mains": 60}
    assert config.archive == tmp_path / "rig/all.h5"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mians = 50", "Did you mean 'mains'"),
        ("mains = 55", "choose from auto, 50, 60, off"),
        ('invert_lfp = "no"', "true or false"),
        ("vm = IN 0", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(content, cause):
    Path("aisid.toml").write_text(content)
    with pytest.raises(InputError, match=cause):
        find_config()


def test_settings_as_pasted_from_a_document():
    Path("aisid.toml").write_text('rule\xa0= \u201cPublished\u201d\nbefore_ms = "12,5"', "utf-8")
    assert find_config().options == {"rule": "published", "before_ms": 12.5}


@pytest.mark.parametrize("path", [r'"D:\new\a.h5"', r'"D:\\new\\a.h5"', r"'D:\new\a.h5'"])
def test_what_toml_forbids_and_people_write(path):
    Path("aisid.toml").write_text(f"[aisid]\ninvert_lfp = True\nvm_scale = 0,05\narchive = {path}")
    config = find_config()
    assert config.options == {"invert_lfp": True, "vm_scale": 0.05}
    assert str(config.archive).endswith(r"D:\new\a.h5")


def test_the_extension_that_notepad_adds_is_pointed_out(caplog):
    Path("aisid.toml.txt").write_text("vm = 1")
    assert (find_config().options, caplog.text.count("Take .txt off")) == ({}, 1)


@given(
    st.dictionaries(
        st.sampled_from(["vm", "lfp", "LFP-scale", "before_ms", "mains", "archive", "trigger_mv"]),
        st.sampled_from(
            ["1", "-0.0", "nan", "true", '""', "'~x'", "[]", "[[1]]", "{}", "07:30:00"]
        ),
    )
)
def test_any_setting_is_taken_or_named(settings):
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(InputError):
        path = Path(folder, "aisid.toml")
        path.write_text("".join(f"{key} = {value}\n" for key, value in settings.items()))
        config = read_config(path)
        assert len(config.options) + bool(config.archive) == len(settings)
