"""The contract that every method is held to, for authors of new ones."""

from newton_lab.testing.contract import ContractError, check_method

__all__ = ["ContractError", "check_method"]
