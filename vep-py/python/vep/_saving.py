"""Writing a file whole or not at all."""

import os
import shutil
import stat
import uuid
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    # Only the system can follow a link to a pipe or to an open descriptor.
    if os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode):
        Path(path).write_bytes(content)
        return
    destination = Path(path).resolve()
    if destination.exists():
        # Only opening it shows whether this user may write it.
        destination.open("ab").close()
    draft = destination.with_name(f".vep-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if destination.exists():
            shutil.copymode(destination, draft)
        draft.replace(destination)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
