import json
import shlex

import pytest


@pytest.fixture
def vroom(run, file):
    """Return a function that runs `filo2x vroom` on a problem, and gives its answer."""

    def answer(problem, flags=""):
        path = file(problem if isinstance(problem, str) else json.dumps(problem), "in.json")
        status, out, err = run(f"vroom -i {shlex.quote(str(path))} -x 0 {flags}")
        reply = json.loads(out)
        assert status == reply["code"] and out.count("\n") == 1
        assert ("[Error]" in err) == bool(status)
        return reply

    return answer
