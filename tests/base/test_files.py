import errno
import io
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from epiflux import EpifluxError, InputError
from epiflux._base.files import check_writable, write_binary, write_text
from small_secir import scenario

pytestmark = pytest.mark.skipif(os.name != "posix", reason="permissions, links and pipes of POSIX")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    return path


def write(path, text="new"):
    with write_text(path) as file:
        file.write(text)


def child(code, *arguments, **options):
    command = [sys.executable, "-c", f"import sys; from epiflux._base.files import *\n{code}", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=60, check=False, **options)


def test_the_old_file_stands_until_the_new_one_is_whole(old):
    with write_text(old) as file:
        file.write("größer\n")
        file.flush()
        assert old.read_text() == "old"
    assert old.read_bytes() == "größer\n".encode()
    assert list(old.parent.iterdir()) == [old]


def test_an_interrupt_leaves_the_old_file_and_nothing_else(old):
    with pytest.raises(KeyboardInterrupt), write_binary(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("size", [2_000, 2_000_000], ids=["when flushing", "while writing"])
def test_running_out_of_room_leaves_the_old_file(old, size):
    done = child(
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        f"with write_text(sys.argv[1]) as file: file.write('x' * {size})",
        old,
    )
    assert f"WriteError: cannot write {old}: " in done.stderr.splitlines()[-1]
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_permissions_are_kept_and_new_files_follow_the_umask(old):
    old.chmod(0o640)
    write(old)
    assert old.stat().st_mode & 0o777 == 0o640
    write(old.with_name("ours"))
    old.with_name("plain").touch()
    assert old.with_name("ours").stat().st_mode == old.with_name("plain").stat().st_mode


@pytest.mark.parametrize("target", ["out.csv", "not yet.csv"])
def test_a_link_stays_a_link(old, target):
    link = old.with_name("link")
    link.symlink_to(target)
    write(link)
    assert link.is_symlink()
    assert old.with_name(target).read_text() == "new"


def test_a_name_of_the_greatest_length(tmp_path):
    write(tmp_path / ("x" * 255))
    assert (tmp_path / ("x" * 255)).read_text() == "new"


def test_standard_output_keeps_its_order_in_a_pipe_and_in_a_file(old):
    code = "print('a')\nwith write_text('/dev/stdout') as file: file.write('b\\n')\nprint('c')"
    assert child(code, stdout=subprocess.PIPE).stdout == "a\nb\nc\n"
    with old.open("a") as log:
        child(code, stdout=log)
    assert old.read_text() == "olda\nb\nc\n"


def test_a_named_pipe_is_written_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    check_writable(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write(pipe)
    reader.join(30)
    assert received == ["new"]
    assert pipe.is_fifo()


def test_a_closed_pipe_can_be_told_from_other_failures():
    reading, writing = os.pipe()
    os.close(reading)
    with pytest.raises(EpifluxError) as caught:
        write(f"/dev/fd/{writing}")
    os.close(writing)
    assert caught.value.errno == errno.EPIPE


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (".", "is a folder"),
        ("new/", "names a folder"),
        ("absent/out.csv", "does not exist"),
        ("out.csv/inside.csv", "Not a directory"),
        ("loop", "symbolic links"),
        ("x" * 300, "too long"),
    ],
)
def test_paths_that_cannot_be_written_are_refused_beforehand(old, name, reason):
    old.with_name("loop").symlink_to("loop")
    with pytest.raises(InputError, match=f"cannot write {old.parent}.*{reason}"):
        check_writable(f"{old.parent}/{name}")


def test_a_read_only_file_is_not_replaced(old):
    old.chmod(0o444)
    if os.access(old, os.W_OK):
        pytest.skip("this user may write any file")
    with pytest.raises(InputError, match="read-only"):
        write(old)


@pytest.mark.parametrize("path", [None, 1, "", "a\0b", b"out.csv", io.BytesIO()])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(InputError, match="it must be a path"):
        write(path)


def test_text_that_cannot_be_encoded_leaves_the_old_file(old):
    with pytest.raises(InputError, match="not valid text"):
        write(old, "\ud800")
    assert old.read_text() == "old"


@pytest.mark.parametrize("opened", [tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile])
def test_an_open_file_must_take_text(opened):
    result = scenario(end=2).run()
    with opened(mode="w+") as text:
        result.to_csv(text)
        text.seek(0)
        assert text.readline().startswith("time,group,susceptible")
    with opened(mode="wb") as binary, Path(__file__).open() as for_reading:
        for file in (binary, for_reading, text):
            with pytest.raises(InputError, match="open for writing text"):
                result.to_csv(file)
