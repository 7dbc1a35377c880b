"""Usage: FOLDER SECONDS LOAD_SECONDS. Reads FOLDER/request and writes FOLDER/reply."""

import faulthandler
import os
import pickle
import sys
from pathlib import Path

from bemplugin.geometry.job import Arrays, Job


def _answer(job: Job, folder: Path, seconds: float, load_seconds: float) -> tuple[str, Arrays | str]:
    try:
        import gmsh

        gmsh.initialize(readConfigFiles=False, interruptible=False)
    except ImportError as error:
        return "no gmsh", str(error)
    except (OSError, AttributeError) as error:
        return "no libraries", str(error)
    from bemplugin.geometry.worker.generate import generate, survey
    from bemplugin.geometry.worker.load import load

    try:
        # The watchdog is a thread outside Python, so it ends a stuck Gmsh even if our parent is gone.
        faulthandler.dump_traceback_later(load_seconds, exit=True)
        model = load(job, folder)
        faulthandler.dump_traceback_later(seconds, exit=True)
        return "done", survey(model) if job.sizing is None else generate(
            model, job.sizing, job.order, job.focus
        )
    except Exception as error:  # Gmsh raises plain Exceptions
        return "refused", str(error)


def main() -> None:
    folder = Path(sys.argv[1])
    job = pickle.loads((folder / "request").read_bytes())
    (folder / "reply").write_bytes(pickle.dumps(_answer(job, folder, float(sys.argv[2]), float(sys.argv[3]))))
    os._exit(0)  # taking Gmsh down in order is slow and gains nothing


if __name__ == "__main__":
    main()
