"""The command line. Each module here adds its commands to `app`.

They import the engine inside the command, so that each pays only for what it uses.
"""

import atexit
import gc
import os
import sys
from importlib import import_module
from pkgutil import iter_modules

from pipelines.cli.common import app
from pipelines.cli.help import lay_out, name_of
from pipelines.cli.output import spell_out_what_cannot_be_encoded

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
lay_out(app)


def main() -> None:
    # Start-up makes many objects and little garbage, and at exit none is worth looking for.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # Nothing here multiplies matrices, and the library starts a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spell_out_what_cannot_be_encoded()
    # Typer builds every command's options before it runs one.
    named = [c for c in app.registered_commands if name_of(c) in sys.argv[1:2]]
    if named:
        app.registered_commands, app.registered_groups = named, []
    app(prog_name="indexloom")
