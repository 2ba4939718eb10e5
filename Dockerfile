FROM python:3.11-slim AS build

# ObsPy has no wheel for arm64, so there pip compiles it.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*
RUN python -m venv /opt/bslope
WORKDIR /src
COPY requirements/run.txt requirements/
RUN /opt/bslope/bin/pip install --no-cache-dir --requirement requirements/run.txt
COPY pyproject.toml README.md ./
COPY migrations migrations
COPY app app
RUN /opt/bslope/bin/pip install --no-cache-dir --no-deps .


FROM python:3.11-slim

RUN useradd --uid 10001 --create-home bslope \
    && install -d -o bslope -g bslope -m 700 /data /var/cache/bslope
COPY --from=build /opt/bslope /opt/bslope

# Numba and Matplotlib keep their caches under XDG_CACHE_HOME; the package's folder is read-only.
# The kernels are compiled below, for any processor with AVX2 rather than for the builder's alone.
ENV PATH=/opt/bslope/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    XDG_CACHE_HOME=/var/cache/bslope \
    BSLOPE_PORTABLE_KERNELS=1 \
    BSLOPE_DATA_DIR=/data \
    BSLOPE_HOST=0.0.0.0 \
    BSLOPE_PORT=8000

# A bslope.toml mounted into this folder is found with no option.
WORKDIR /etc/bslope
USER 10001
RUN python -m bslope.monitor.warm_up && python -c "import matplotlib.font_manager"
VOLUME /data
EXPOSE 8000

HEALTHCHECK --interval=30s --timeout=15s --start-period=180s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['BSLOPE_PORT']), timeout=12); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]

ENTRYPOINT ["bslope"]
CMD ["serve"]
