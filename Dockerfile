FROM python:3.11-slim-bookworm

# For `hikaseki backup`. Debian 12's client is version 15, the server's in compose.yaml.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml requirements.lock README.md /src/
COPY hikaseki /src/hikaseki
RUN pip install --no-cache-dir --constraint /src/requirements.lock /src && rm -rf /src

RUN useradd --system --create-home hikaseki && install -d -o hikaseki -m 700 /data /backups
USER hikaseki
WORKDIR /home/hikaseki
ENV HIKASEKI_DATA_DIR=/data PYTHONUNBUFFERED=1

EXPOSE 8000
CMD ["gunicorn", "hikaseki.config.wsgi", "--bind=0.0.0.0:8000", "--workers=2", "--threads=4"]
