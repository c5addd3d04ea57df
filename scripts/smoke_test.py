"""Check an installed filo2x from outside the checkout: compiled, typed, and able to solve."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from importlib.resources import files
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


def filo2x(*arguments: str, folder: str) -> str:
    command = [str(Path(sysconfig.get_path("scripts")) / "filo2x"), *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    package = files("filo2x")
    assert Path(str(package)).parent != CHECKOUT, "this is the checkout, not an installed package"
    assert package.joinpath("py.typed").is_file()
    with tempfile.TemporaryDirectory() as folder:
        filo2x("generate", "--customers", "60", "-o", "a.vrp", folder=folder)
        result = json.loads(filo2x("solve", "a.vrp", "-o", "a.sol", "--json", "-q", folder=folder))
        assert str(result["cost"]) in filo2x("check", "a.vrp", "a.sol", folder=folder)
    assert result["compiled"]
    assert result["gil_enabled"] != bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    print(f"solved on the compiled engine under {sys.version}")


if __name__ == "__main__":
    main()
