"""The error that is shown to users."""


class GaitidError(Exception):
    """Something the user can put right. The message is one sentence: the cause and the remedy."""
