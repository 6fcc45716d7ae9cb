import pytest
from modelbuilder_engine.host.threads import share


def task(threads=None, background=False):
    return {"threads": threads, "background": background}


@pytest.mark.parametrize(
    ("cores", "tasks", "shares"),
    [
        (8, [task()], [8]),
        (8, [task(3)], [3]),
        (2, [task(16)], [2]),
        (8, [task(), task()], [4, 4]),
        (8, [task(1), task(1), task()], [1, 1, 6]),
        (8, [task(1), task(6), task()], [1, 3, 3]),
        (2, [task(), task(), task()], [1, 1, 1]),
        (8, [task(), task(background=True)], [8, 4]),
    ],
)
def test_tasks_share_the_cores(cores, tasks, shares):
    assert [share(each, tasks, cores) for each in tasks] == shares
