apiVersion: 1
providers:
  - name: groundtwin
    folder: groundtwin
    type: file
    options:
      path: /etc/grafana/dashboards
