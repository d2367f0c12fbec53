# From the project's root: docker build --file deploy/Dockerfile --tag streammon .
FROM python:3.11-slim

ARG EXTRAS=notify,brainflow,lsl
COPY pyproject.toml constraints.txt README.md LICENSE /source/
COPY streammon /source/streammon
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[$EXTRAS]" \
    && rm -r /source \
    && useradd --system --uid 10001 --home-dir /var/lib/streammon --create-home streammon

USER streammon
# The kernels are compiled for the processor that runs them, at the first start.
ENV NUMBA_CACHE_DIR=/var/lib/streammon/kernels
VOLUME /var/lib/streammon
EXPOSE 5580 5581 9580
HEALTHCHECK --interval=15s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9580/healthz', timeout=5)"]
ENTRYPOINT ["streammon"]
CMD ["run", "--config", "/etc/streammon/streammon.toml"]
