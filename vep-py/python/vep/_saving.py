"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path


def _is_descriptor(path: Path) -> bool:
    folder = path.parent.resolve()
    if folder.name == "fd" and folder.parts[1] in ("proc", "dev"):
        return True
    return path.is_symlink() and _is_descriptor(folder / path.readlink())


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    if os.path.exists(path) and (not os.path.isfile(path) or _is_descriptor(Path(path))):
        # A pipe, a device or an open descriptor cannot be replaced, only written to.
        with open(path, "ab") as stream:
            stream.write(content)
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
