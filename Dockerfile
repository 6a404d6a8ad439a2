# The Home Assistant app (config.yaml). For Docker or Compose, use deploy/Dockerfile.
# Home Assistant's own base images are Alpine, where the wheels of numba and Java do not run.
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY models models
COPY producers producers
COPY streams streams
RUN python -m venv /opt/gaitid \
    && /opt/gaitid/bin/pip install --no-cache-dir --constraint constraints.txt .
RUN GAITID_CACHE_DIR=/opt/gaitid/cache /opt/gaitid/bin/python -c \
    "from gaitid.runtime.kafka_jars import cached_jars; cached_jars()"

FROM python:3.11-slim
COPY --from=build /opt/gaitid /opt/gaitid
COPY deploy/healthcheck.py /usr/local/bin/healthcheck.py
# It runs as root, as apps do: the Supervisor's folders and the serial ports belong to root.
ENV PATH=/opt/gaitid/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    GAITID_DATA_DIR=/data \
    GAITID_CONFIG=/config/config.toml \
    GAITID_CACHE_DIR=/opt/gaitid/cache \
    MPLCONFIGDIR=/data/cache/matplotlib \
    NUMBA_CACHE_DIR=/data/cache/numba
WORKDIR /tmp
# Home Assistant shows the app as starting until this passes. The first start compiles for minutes.
HEALTHCHECK --interval=30s --timeout=10s --start-period=20m --retries=6 \
    CMD ["python", "/usr/local/bin/healthcheck.py", "8420"]
ENTRYPOINT ["python", "-m", "gaitid.runtime.home_assistant_app"]
CMD ["--supervisor", "supervisor", "--ingress-from", "172.30.32.2", "--host", "0.0.0.0", "--port", "8420"]
