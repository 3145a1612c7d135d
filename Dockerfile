# A team's server. It has no sign-in: read docs/privacy.md before anyone else can reach it.
FROM python:3.13-slim

COPY . /source
RUN pip install --no-cache-dir --prefer-binary "/source[cluster]" \
    && rm -r /source \
    && useradd --create-home lens \
    && install -d -o lens -m 700 /data
USER lens

# Kernels are compiled for the processor that runs them, so on the first start, and kept in the volume.
ENV NUMBA_CACHE_DIR=/data/kernels
VOLUME /data
EXPOSE 8501
ENTRYPOINT ["benefitlens", "serve", "--no-browser", "--host", "0.0.0.0", "--port", "8501", "--data-dir", "/data"]
