ARG BASE_IMAGE=python:3.12-slim-bookworm

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY requirements/runtime.txt .
RUN python3 -m venv /opt/shapefit \
    && /opt/shapefit/bin/pip install --no-cache-dir --requirement runtime.txt
COPY . .
RUN /opt/shapefit/bin/pip install --no-cache-dir --no-deps .

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --no-create-home shapefit \
    && install --directory --owner shapefit --group shapefit /data /var/cache/shapefit
COPY --from=build /opt/shapefit /opt/shapefit
# At this host, the service starts only with SHAPEFIT_API_KEYS or SHAPEFIT_ALLOW_NO_KEYS.
ENV PATH=/opt/shapefit/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/shapefit \
    SHAPEFIT_DATA_DIR=/data \
    SHAPEFIT_HOST=0.0.0.0 \
    SHAPEFIT_PORT=8000
USER 10001:10001
EXPOSE 8000
# The start period covers the first start, which compiles the kernels.
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m \
    CMD ["python3", "-c", "import http.client, os, sys; api = http.client.HTTPConnection('127.0.0.1', int(os.environ['SHAPEFIT_PORT'])); api.request('GET', '/readyz'); sys.exit(api.getresponse().status != 200)"]
ENTRYPOINT ["shapefit"]
CMD ["serve"]
