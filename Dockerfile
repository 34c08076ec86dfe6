FROM python:3.13-slim-trixie
# For `backup` and `restore`. It must be no older than the server in compose.yaml.
RUN apt-get update && apt-get install --yes --no-install-recommends postgresql-client-17 && rm -r /var/lib/apt/lists
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home balancing
USER balancing
WORKDIR /home/balancing
EXPOSE 8000
ENTRYPOINT ["balancing-web"]
CMD ["web", "--host", "0.0.0.0"]
