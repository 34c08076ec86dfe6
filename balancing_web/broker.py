"""Celery's filesystem transport, made safe for several processes.

The stock one writes a message in place, so a worker can pick up an empty file and crash on it. Here a message
appears, and is taken, by an atomic rename.
"""

import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

from workers.tables.saving import save_file


class Channel(filesystem.Channel):
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:
        save_file(Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4()}.{queue}.msg", dumps(payload).encode())

    def _get(self, queue: str) -> Any:
        for message in sorted(Path(self.data_folder_in).glob(f"*.{queue}.msg")):
            try:
                taken = message.rename(message.with_suffix(".taken"))
            except FileNotFoundError:
                continue
            content = taken.read_text()
            taken.unlink()
            if content:  # a power cut can leave it empty
                return loads(content)
        raise Empty


class Transport(filesystem.Transport):
    Channel = Channel
