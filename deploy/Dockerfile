# Build from the root of the checkout: docker build -f deploy/Dockerfile -t gaitid .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY models models
COPY producers producers
COPY streams streams
RUN python -m venv /opt/gaitid \
    && /opt/gaitid/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/gaitid /opt/gaitid
COPY deploy/healthcheck.py /usr/local/bin/healthcheck.py
RUN useradd --system --uid 10001 --home-dir /data gaitid \
    && install -d -o gaitid -m 0700 /data /data/cache
ENV PATH=/opt/gaitid/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    GAITID_DATA_DIR=/data \
    GAITID_CACHE_DIR=/data/cache \
    MPLCONFIGDIR=/data/cache/matplotlib \
    NUMBA_CACHE_DIR=/data/cache/numba
USER gaitid
WORKDIR /tmp
EXPOSE 8420
ENTRYPOINT ["gaitid"]
CMD ["serve", "--host", "0.0.0.0", "--no-link"]
