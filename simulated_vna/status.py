"""The error queue and the status registers of IEEE 488.2."""

from collections import deque

from .scpi import ScpiError

QUEUE_LENGTH = 100
OPERATION_COMPLETE, DEVICE_ERROR, EXECUTION_ERROR, COMMAND_ERROR = 1, 8, 16, 32
_ERROR_WAITING, _EVENT_SUMMARY, _SERVICE_REQUEST = 4, 32, 64


class Status:
    def __init__(self) -> None:
        self.errors: deque[ScpiError] = deque()
        self.events = 0
        self.event_enable = 0
        self.service_enable = 0
        self.completion_requested = False
        self.completion_owed = False

    def report(self, error: ScpiError) -> None:
        self.events |= {1: COMMAND_ERROR, 2: EXECUTION_ERROR}.get(-error.code // 100, DEVICE_ERROR)
        if len(self.errors) < QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def operations_finished(self) -> None:
        if self.completion_requested:
            self.events |= OPERATION_COMPLETE
            self.completion_requested = False

    def read_events(self) -> int:
        events, self.events = self.events, 0
        return events

    def status_byte(self) -> int:
        byte = _ERROR_WAITING if self.errors else 0
        byte |= _EVENT_SUMMARY if self.events & self.event_enable else 0
        return byte | (_SERVICE_REQUEST if byte & self.service_enable else 0)

    def clear(self) -> None:
        self.errors.clear()
        self.events = 0
        self.completion_requested = self.completion_owed = False
