"""A part of the national accounts, forecast the way it is compiled."""

from bmidas_core.models.accounts.model import Accounts

__all__ = ["Accounts"]
