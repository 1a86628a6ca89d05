"""Errors in reading a file that some caller treats differently from the rest."""

from bmidas_core.errors import InputError


class TooLargeError(InputError):
    """Past a size limit, which refuses the file even if only one sheet is."""


class NotInFileError(InputError):
    """A `setting` names a sheet, a column or a date, its `value`, that this file does not have."""

    def __init__(self, message: str, setting: str = "", value: str = "") -> None:
        super().__init__(message)
        self.setting, self.value = setting, value
