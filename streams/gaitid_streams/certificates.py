"""Which servers' certificates are trusted, and what to do about one that is not."""

from __future__ import annotations

import ssl

OWN_CA_WAIVES = ssl.VERIFY_X509_STRICT
"""The check that is left out for a CA that the user has named in `ca_file`.

Python 3.13 began to refuse certificates that lack extensions which RFC 5280 asks for, as those
from the usual openssl recipes do. The signatures, the dates and the host name are still checked.
"""

# By OpenSSL's verification code.
_WRONG_DATE, _WRONG_HOST = (9, 10), (62, 64)
_LACKS_EXTENSION = range(78, 94)


def client_context(ca_file: str | None) -> ssl.SSLContext:
    """Trusts `ca_file` alone, or else the system's CAs. Raises OSError if it cannot be loaded."""
    context = ssl.create_default_context(cafile=ca_file)
    if ca_file:
        context.verify_flags &= ~OWN_CA_WAIVES
    return context


def certificate_problem(error: BaseException | None, server: str, table: str) -> str | None:
    """A sentence with the remedy, if a refused certificate is among the causes of `error`.

    `server` is such as "Kafka at host:9092", and `table` is its table in the config.
    """
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    if error is None:
        return None
    if error.verify_code in _WRONG_DATE:
        remedy = "check this machine's date, or renew the certificate"
    elif error.verify_code in _WRONG_HOST:
        remedy = f"under [{table}], use a host name that the certificate lists in subjectAltName"
    elif error.verify_code in _LACKS_EXTENSION:
        remedy = (
            "since Python 3.13 a home-made CA like this one is trusted only if you name its "
            f"certificate as ca_file under [{table}]"
        )
    else:
        remedy = f"set ca_file under [{table}] to the certificate of the CA that signed it"
    cause = error.verify_message.rstrip(".")
    return f"The certificate of {server} is not trusted ({cause}); {remedy}."
