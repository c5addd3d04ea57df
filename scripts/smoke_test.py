"""Check that an installed filo2x is compiled, ships its types, and can solve an instance.

With `--serve`, it must also answer a request as a server.
"""

import json
import subprocess
import sys
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

CHECKOUT = Path(__file__).resolve().parent.parent
COMMAND = str(Path(sysconfig.get_path("scripts")) / "filo2x")


def filo2x(*arguments: str, folder: str) -> str:
    """Run the installed `filo2x` command in a folder, and return its standard output."""
    command = [COMMAND, *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def check_server(folder: str) -> None:
    """Start `filo2x serve` on a free port, and check its answer to a problem with one job."""
    problem = {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0}],
        "jobs": [{"id": 1, "location_index": 1}],
        "matrices": {"car": {"durations": [[0, 3], [4, 0]]}},
    }
    command = [COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr is not None
            url = next(line for line in server.stderr if "listening" in line).split()[-1]
            reply = build_opener(ProxyHandler({})).open(url, json.dumps(problem).encode(), 60)
            assert json.load(reply)["summary"]["cost"] == 7
        finally:
            server.terminate()


def main() -> None:
    """Run the checks in a temporary folder, and raise an exception at the first that fails."""
    package = files("filo2x")
    assert Path(str(package)).parent != CHECKOUT, "this is the checkout, not an installed package"
    assert package.joinpath("py.typed").is_file()
    with tempfile.TemporaryDirectory() as folder:
        filo2x("generate", "--customers", "60", "-o", "a.vrp", folder=folder)
        result = json.loads(filo2x("solve", "a.vrp", "-o", "a.sol", "--json", "-q", folder=folder))
        assert str(result["cost"]) in filo2x("check", "a.vrp", "a.sol", folder=folder)
        if "--serve" in sys.argv:
            check_server(folder)
    assert result["compiled"]
    assert result["gil_enabled"] != bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    print(f"solved on the compiled engine under {sys.version}")


if __name__ == "__main__":
    main()
