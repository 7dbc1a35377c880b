"""Usage: FOLDER. Reads a request from standard input, and writes the mesh or a refusal to FOLDER/reply."""

import pickle
import sys
from pathlib import Path

from bemplugin.errors import InputError
from bemplugin.geometry.readers.foreign.convert import convert

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    form, path, content = pickle.load(sys.stdin.buffer)
    try:
        reply = pickle.dumps(convert(form, path, content, folder))
    except InputError as error:
        reply = pickle.dumps(str(error))
    (folder / "reply").write_bytes(reply)
