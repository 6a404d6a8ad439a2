"""A container's health check: exits with 0 if /readyz on the given port answers 200."""

import http.client
import sys

connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=8)
try:
    connection.request("GET", "/readyz")
    response = connection.getresponse()
except (OSError, http.client.HTTPException) as error:
    sys.exit(f"no answer: {error}")
print(response.read().decode().strip())
sys.exit(response.status != 200)
