import os
import subprocess
import sys

import numpy as np
import pytest
from modelbuilder_engine.errors import USER_FILE, to_user_error
from modelbuilder_engine.host import processes
from modelbuilder_engine.host.channel import Channel
from modelbuilder_engine.host.output import Output
from modelbuilder_engine.host.shared_jvm import loss


@pytest.fixture
def pipe():
    read, write = os.pipe()
    yield read, write
    os.close(read)
    os.close(write)


def test_a_message_survives_the_unfinished_one_before_it(pipe):
    os.write(pipe[1], b'{"type": "outp')
    channel = Channel(*pipe)
    channel.send({"values": np.array([1.5, np.nan])})
    assert channel.receive() == {"values": [1.5, None]}


def test_output_keeps_a_character_that_two_reads_split(pipe):
    sent = []
    output = Output(sent.append)
    for byte in "é".encode():
        os.write(pipe[1], bytes([byte]))
        output.read(pipe[0])
        output.flush()
    assert sent == ["é"]


def test_only_a_task_that_was_alone_is_blamed_for_the_heap():
    assert loss("", True, shared=False, out_of_memory=True)["error"]["code"] == "out_of_memory"
    assert loss("x", True, shared=True, out_of_memory=True) == {
        "lost": "The engine was lost: x.",
        "shared": True,
    }


def test_a_jvm_that_cannot_start_costs_every_waiting_task_an_attempt():
    assert loss("x", False, shared=True, out_of_memory=False)["shared"] is False


@pytest.mark.parametrize(
    ("code", "expected", "line"),
    [
        ("x = 1\nx / 0", "script_error", 2),
        ("raise MemoryError", "out_of_memory", 1),
        ("raise OSError(28, 'No space left on device')", "disk_full", None),
    ],
)
def test_errors_get_their_code_and_the_users_line(code, expected, line):
    with pytest.raises(Exception) as raised:
        exec(compile(code, USER_FILE, "exec"))
    error = to_user_error(raised.value)
    assert (error.code, error.line) == (expected, line)


def test_all_children_but_the_spared_are_ended():
    children = [subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) for _ in range(2)]
    doomed, spared = children
    processes.kill_descendants(spared=set(processes.ProcessTree().children(os.getpid())) - {doomed.pid})
    spared.communicate(b"\n")
    assert [child.wait() for child in children] == [-9, 0]
