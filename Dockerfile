FROM python:3.13-slim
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
