# One image for the API and the workers. docker-compose.yml shows how to run them.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/cusp \
    && /opt/cusp/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgresql]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --create-home cusp \
    && install --directory --owner cusp --mode 700 /data /cache
COPY --from=build /opt/cusp /opt/cusp
ENV PATH=/opt/cusp/bin:$PATH CUSP_DATA=/data CUSP_CACHE_DIR=/cache CUSP_LOG_FORMAT=json
USER 10001
WORKDIR /home/cusp
EXPOSE 8000
ENTRYPOINT ["cusp"]
CMD ["serve", "--host", "0.0.0.0"]
