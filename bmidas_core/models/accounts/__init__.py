"""The national accounts: each part forecast the way it is compiled, and their sum."""

from bmidas_core.models.accounts.model import Accounts
