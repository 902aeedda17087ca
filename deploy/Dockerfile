# From the repository's root: docker build -f deploy/Dockerfile -t ryokin:0.3.0 .
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv /opt/ryokin && /opt/ryokin/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres]'

FROM python:3.11-slim
COPY --from=build /opt/ryokin /opt/ryokin
RUN useradd --uid 10001 --no-create-home ryokin && install -d -o ryokin -m 700 /data
USER 10001
ENV PATH=/opt/ryokin/bin:$PATH RYOKIN_DATA_DIR=/data
ENTRYPOINT ["ryokin"]
CMD ["serve"]
