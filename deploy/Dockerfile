# From the repository's root: docker build -f deploy/Dockerfile -t gatepost .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY src src
COPY docs docs
RUN python -m venv /opt/gatepost \
 && /opt/gatepost/bin/pip install --no-cache-dir --constraint constraints.txt '.[server,postgres,redis,s3]'

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home gatepost && install -d -o gatepost -m 700 /data
COPY --from=build /opt/gatepost /opt/gatepost
ENV PATH=/opt/gatepost/bin:$PATH GATEPOST_DATA_DIR=/data PYTHONUNBUFFERED=1 PORT=8080 container=oci
USER gatepost
# Mount a volume at /data; the server warns if there is none. Railway refuses an image that declares one.
EXPOSE 8080
# The empty ProxyHandler keeps HTTP_PROXY from taking the check elsewhere.
HEALTHCHECK --timeout=10s --start-period=30s \
  CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/healthz' % os.environ['PORT'])"]
ENTRYPOINT ["gatepost"]
CMD ["serve", "--host", "0.0.0.0"]
