"""Store bytecode for what bmidas imports, and for nothing else.

Compiling all that is installed takes four times as long, and keeps 170 MB more.
"""

import os
from importlib import import_module
from pkgutil import walk_packages
from tempfile import TemporaryDirectory

PACKAGES = ("bmidas_core", "bmidas_schemas", "bmidas_tasks", "bmidas_flows")
# What a run imports only once it is under way.
LATE_IMPORTS = (
    "alembic.command",
    "arch.bootstrap",
    "babel.units",
    "matplotlib.backends.backend_svg",
    "openpyxl",
    "prefect.flow_engine",
    "prefect.server.api.server",
    "prefect.task_engine",
)


def import_everything() -> None:
    for package in map(import_module, PACKAGES):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    for name in LATE_IMPORTS:
        import_module(name)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        # Importing Prefect makes its home folder, and reads the certificate file.
        os.environ["PREFECT_HOME"] = folder
        os.environ.pop("SSL_CERT_FILE", None)
        import_everything()
