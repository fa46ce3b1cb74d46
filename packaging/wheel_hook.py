"""Has Hatchling put the native module, the executable, the plugins and the examples in the wheel."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Hook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise SystemExit("nernst cannot be installed as editable; install it again after a change")
        stage = runpy.run_path(str(Path(self.root, "packaging/stage.py")))
        built = stage["build"](["nernst-python/extension"])
        files = {
            **stage["layout"](built),
            "_native.abi3.so": built["python_nernst"],
            "configs": stage["ROOT"] / "configs",
        }
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["force_include"] |= {str(path): f"nernst/{place}" for place, path in files.items()}
        build_data |= {"pure_python": False, "tag": f"cp310-abi3-{platform}"}
